"""The commands, in this process."""

import io

import pytest
from django.core.management import CommandError, call_command

from tests.pipelines.helpers import query, rows, run
from tests.support import grant
from workspace import access
from workspace.actions import context


def nekt(*arguments):
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output, stderr=output)
    return output.getvalue()


def test_a_merge_a_wrong_file_and_the_way_back(data, tmp_path):
    (file := tmp_path / "march.csv").write_text("id,name\n2,Zoe\n3,Bia\n")
    assert "Replaced 1 row and added 1 in raw.customers" in nekt("loadtable", "raw.customers", file, "--merge-on", "id")
    file.write_text("city\nBelém\n")
    assert "Warning: raw.customers has other columns" in nekt("loadtable", "raw.customers", file)
    assert "as version 4 (3 rows)" in nekt("rollback", "raw.customers")
    lines = [line.split() for line in nekt("history", "raw.customers").splitlines()[1:]]
    assert [(line[0], *line[2:5]) for line in lines] == [
        ("1", "operator", "load", "2"),
        ("2", "operator", "merge", "3"),
        ("3", "operator", "load", "1"),
        ("4", "operator", "rollback", "3"),
    ]
    nekt("rollback", "raw.customers", "--to", "1")
    assert rows("raw.customers") == [[1, "Conceição"], [2, "Zoë"]]


def test_loading_over_a_pipelines_table_is_warned_of(people, data, tmp_path):
    run(people.owner, query(people.owner, "select 1::bigint as id"))
    (file := tmp_path / "t.csv").write_text("id\n2\n")
    assert "written by the pipeline 'Totals'" in nekt("loadtable", "trusted.totals", file, "--append")


@pytest.mark.parametrize(
    "name",
    [
        ["raw"],
        ["raw.orders"],
        ["raw/contracts"],
        ["raw/contracts/terms.txt"],
        ["Terms", "--kind", "document"],
        ["Totals", "--kind", "pipeline"],
    ],
)
def test_each_kind_goes_to_the_trash_comes_back_and_goes_for_good(people, data, name):
    query(people.owner)
    context.create_document(access.operator(), "Terms", "Text")
    nekt("delete", *name)
    assert name[0] in nekt("trash")
    with pytest.raises(CommandError, match="not found"):
        nekt("delete", *name)
    assert "nothing was changed" in nekt("undelete", *name, "--preview")
    assert f"Undeleted {name[0]}." in nekt("undelete", *name)
    nekt("delete", *name)
    assert "for good" in nekt("delete", *name, "--for-good")
    with pytest.raises(CommandError, match="The trash has no"):
        nekt("undelete", *name)


def test_a_move_says_who_gains_and_loses(people, data):
    grant(people.member, "viewer", "raw")
    grant(people.other, "viewer", "trusted")
    said = nekt("rename", "raw.salaries", "trusted.pay")
    assert (
        "other@example.com gains access: Viewer on layer trusted" in said and "member@example.com loses Viewer" in said
    )


def test_documents_and_pipelines_have_a_history_too(people, data):
    document = context.create_document(access.operator(), "Terms", "First")
    context.update_document(access.operator(), document.pk, content="Second")
    query(people.owner, "select 1")
    pipeline = query(people.admin, "select 2", replace=True)
    for name, kind in (("terms", "document"), ("totals", "pipeline")):
        nekt("rollback", name, "--kind", kind)
        assert len(nekt("history", name, "--kind", kind).splitlines()) == 4
    document.refresh_from_db()
    pipeline.refresh_from_db()
    assert (document.content, pipeline.version.code, pipeline.version.author) == ("First", "select 1", people.owner)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["rollback", "raw.orders"], "no earlier version"),
        (["rollback", "raw.orders", "--to", "1"], "is the current version"),
        (["rollback", "raw.orders", "--to", "9" * 30], "has no version"),
        (["rename", "raw.orders", "customers"], "not free"),
        (["rename", "raw.orders", "orders"], "already named"),
        (["rename", "raw.orders", "nowhere.orders"], "'nowhere' was not found"),
        (["rename", "raw", "temp"], "SQL reserves it"),
        (["undelete", "raw.orders"], "The trash has no"),
        (["delete", "raw.order", "--for-good"], "Did you mean raw.orders"),
    ],
)
def test_a_mistake_is_named(data, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        nekt(*arguments)
