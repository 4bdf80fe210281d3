"""A load's warnings stay with the version, for those who see the whole table."""

import duckdb
import pytest
from django.core.management import call_command
from django.template.loader import render_to_string
from django.utils import timezone

from tests.lakehouse.readers.samples import saved, workbook
from tests.restrictions.helpers import restrict
from tests.support import grant, manage
from workspace import access
from workspace.actions import loads, version_warnings, versions
from workspace.discovery import ddl
from workspace.discovery.fitting import Fitter
from workspace.discovery.schema import Column, Schema
from workspace.discovery.tables import Reachable
from workspace.models import Table, TableVersion

DOUBTFUL = "id,pay,city\n1,10,Porto\n2,20,Porto\n3,<b>sealed,Faro\n"


@pytest.fixture
def load(db, tmp_path):
    def load(content, **how):
        path = tmp_path / "payroll-draft.csv"
        path.write_text(content)
        return loads.load_table(access.operator(), "raw.pay", loads.Request(path, path.name), **how).tables[0]

    return load


def page(principal, name="pay"):
    context = {"principal": principal, "resource": Table.objects.get(name=name)}
    return render_to_string("catalog/warnings.html", context).strip()


def statements(principal):
    catalog = Reachable(principal)
    [table] = catalog.select(["raw.pay"])
    return catalog.ddls([table], 10_000)[0], Fitter(catalog, "pay", {}).whole(table)


def texts(table):
    return [f"{warning.how}: {warning.text}" for warning in table.versions.first().load_warnings]


def test_only_those_who_see_the_whole_table_read_its_warnings(load, people, agent, one_day):
    load(DOUBTFUL)
    assert page(access.for_user(people.member)) == ""
    for rules in ({"rows": "city = 'Porto'"}, {"pay": "redact"}, {"pay": "hidden"}):
        restrict(people.member, "raw.pay", **rules)
        assert page(access.for_user(people.member)) == ""
        for statement in statements(access.for_user(people.member)):
            assert "Warning" not in statement and "sealed" not in statement
    grant(people.member, "viewer", "raw")
    shown = page(access.for_user(people.member))
    assert "&lt;b&gt;sealed" in shown and "payroll-draft" not in shown
    [told] = agent(people.member).ok("get_relevant_tables_ddl", selected_tables=["raw.pay"])["ddls"]
    for statement in (told, *statements(access.for_user(people.member))):
        assert f"-- Warning from the load of {timezone.now().date()}: Column 'pay' is text" in statement


def test_warnings_follow_the_rows_through_the_history(load):
    table = load(DOUBTFUL)
    [first] = texts(table)
    load("id,pay,city\nNA,5,Faro\n4,6,Faro\n", append=True)
    appended, kept = texts(table)
    assert appended.startswith("append: In column 'id'") and kept == first
    load("id,pay,city\n3,30,Faro\n", merge_on=["id"])
    assert "Column 'pay' is text" in texts(table)[1] and "sealed" not in texts(table)[1]
    table = load("id\n1\n")
    assert texts(table) == [] and page(access.operator()) == "" and "Warning" not in statements(access.operator())[0]
    versions.rollback(access.operator(), table, 2)
    assert texts(table) == [appended, first] and "Warning from the append" in statements(access.operator())[0]


def test_a_table_has_no_warning_about_another_of_its_file(db, tmp_path):
    book = workbook(Open=[["a", "b"], [1, 2]], Closed=[["a", "b"], [1, 2], [2, 3], [3, "sealed"]], Plans=[["x"]])
    book["Plans"].sheet_state = "hidden"
    path = tmp_path / "book.xlsx"
    path.write_bytes(saved(book))
    loads.load_layer(access.operator(), "raw", loads.Request(path, path.name))
    assert page(access.operator(), "Open") == "" and "sealed" in page(access.operator(), "Closed")


def test_warnings_do_not_pile_up():
    version, warnings = TableVersion(how="append"), []
    for day in range(100):
        warnings = version_warnings.combined(warnings, version, ["The same.", f"Of day {day}."])
    kept = [warning.text for warning in warnings]
    assert len(kept) == version_warnings.MOST_IN_ALL and kept.count("The same.") == 1
    assert (kept[1], kept[-1]) == ("Of day 99.", "Of day 0.") and warnings[0].origin.endswith("and before")
    assert version_warnings.combined([], version, list(map(str, range(25))))[-1].text == "There were 5 more warnings."


def test_a_daily_warning_does_not_crowd_out_a_rare_one(load):
    load("kind,n\na,1\nTotal,7\nb,2\n")
    for day in range(9):
        load(f"Day {day}\n\nkind,n\na,1\n", append=True)
    assert "Rows labelled 'Total'" in statements(access.operator())[0]
    version, warnings = TableVersion(how="append"), []
    for day in range(150):
        warnings = version_warnings.combined(warnings, version, ["A total." if day == 50 else f"Title '{day}'."])
    assert "A total." in [warning.text for warning in warnings]


def test_warnings_that_a_merge_blanks_are_kept_once(load):
    for _ in range(4):
        table = load("id,n\n1,NA\n2,5\n", merge_on=["id"])
    assert [text.count("'…'") for text in texts(table)] == [0, 1]


@pytest.mark.parametrize("end", ["\n", "\r", "\u2028", "*/"])
def test_a_warning_stays_a_comment(end):
    notes = ddl.Notes(warnings=[f"a{end}); DROP TABLE t; --"])
    statement = ddl.create_table(Schema(1, "raw", "t", (Column("a", "BIGINT"),)), [], notes=notes)
    assert "DROP TABLE" in statement and len(duckdb.extract_statements(statement)) == 1


def test_a_commands_warnings_come_back_from_a_backup(transactional_db, load, tmp_path):
    path = tmp_path / "pay.csv"
    path.write_text("who,pay\nname,net\nA,01\nB,02\nTotal,03\n")
    call_command("loadtable", "raw.pay", path, "--header-rows", "2", "--keep-rows", "--type", "pay net=number")
    manage("backup", tmp_path / "backup.zip")
    load("id\n1\n")
    manage("restore", tmp_path / "backup.zip", "--replace")
    assert 'pay net" BIGINT' in statements(access.operator())[0]
    assert "labelled 'Total'" in statements(access.operator())[0]
