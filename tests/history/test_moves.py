import pytest

from tests.pipelines.helpers import notebook, query, rows, run
from tests.support import grant, load, new_token
from workspace import access
from workspace.access import dependents
from workspace.access import pipelines as rules
from workspace.actions import context, moves, pipelines
from workspace.errors import Forbidden, Invalid, NotFound


def rename(name, new, actor=None, **how):
    actor = actor or access.operator()
    return moves.rename(actor, access.get_resource(actor, name), new, **how)


@pytest.mark.parametrize(
    "old, new, table",
    [
        ("raw.orders", "Sales 2026", "raw.Sales 2026"),
        ("raw.orders", "trusted.orders", "trusted.orders"),
        ("raw", "bronze", "bronze.orders"),
    ],
)
def test_grants_scopes_pipelines_and_mentions_follow(agent, editor, old, new, table):
    agents = [agent(editor), agent(editor, tables=["raw.orders"])]
    pipeline = query(editor, "select sum(orders.total) from raw.orders")
    document = context.create_document(access.operator(), "Terms", "See @table::RAW.orders, or: from raw.orders")
    outcome = rename(old, new)
    load("raw.orders", "select 918273 as total")  # a namesake
    spelt = ".".join(f'"{part}"' for part in table.split("."))
    assert all(one.rows(f"select count(*) from {spelt}") == [[3]] for one in agents)
    assert all(one.code("execute_sql", sql_query="from raw.orders") == "not_found" for one in agents)
    assert run(editor, pipeline).status == "success" and rows("trusted.totals") == [[245]]
    assert agents[0].ok("list_pipelines")["pipelines"][0]["inputs"] == [table]
    document.refresh_from_db()
    assert document.content.replace('"', "") == f"See @table::{table}, or: from raw.orders"
    assert len(outcome.followed) == 3 and ["names raw.orders in its text" in one for one in outcome.not_followed] == [
        True
    ]


def test_a_notebook_keeps_its_tables_under_the_names_that_it_computes(boxed, editor, put, monkeypatch):
    monkeypatch.setattr("workspace.lakehouse.layout.TINY_BYTES", 0)
    put("raw.customers", "id,name\n3,Bia\n", append=True)
    book = notebook(editor, "save('append', n=[len(nekt.load_table('raw', 'cust' + 'omers'))])", ["raw.customers"])
    rename("raw.customers", "people")
    rename("trusted.out", "counts")
    for _ in range(2):
        assert "Wrote 1 row to trusted.counts" in run(editor, book).log
    assert rows("trusted.counts") == [[3], [3]]


def test_a_move_shows_who_gains_and_loses_and_what_it_breaks(people, data):
    grant(people.member, "editor", "trusted")
    grant(people.other, "viewer", "raw")
    new_token(people.member, tables=["trusted.customer_orders"])
    query(people.member, "from trusted.customer_orders")
    outcome = rename("trusted.customer_orders", "raw.customer_orders", keep=lambda outcome: False)
    assert [(one.user, one.after.slug) for one in outcome.gains + outcome.losses] == [
        (people.other, "viewer"),
        (people.member, "none"),
    ]
    assert [one.token.user for one in outcome.stale] == [people.member]
    assert ["no longer has Viewer" in line for line in outcome.not_followed] == [True]
    assert not outcome.applied and access.get_table(access.for_user(people.member), "trusted.customer_orders")


@pytest.mark.parametrize(
    "on_table, on_target, new, refusal",
    [
        ("editor", "none", "sales", Forbidden),
        ("manager", "none", "sales", None),
        ("manager", "none", "salaries", Invalid),
        ("manager", "none", "trusted.orders", NotFound),
        ("manager", "viewer", "trusted.orders", Forbidden),
        ("editor", "manager", "trusted.orders", Forbidden),
        ("manager", "editor", "trusted.orders", None),
        ("manager", "editor", "trusted.a/b", Invalid),
    ],
)
def test_a_rename_needs_manager_and_a_move_also_editor_on_the_layer(people, data, on_table, on_target, new, refusal):
    grant(people.member, on_table, "raw.orders")
    grant(people.member, on_target, "trusted")
    if refusal:
        with pytest.raises(refusal):
            rename("raw.orders", new, access.for_user(people.member))
        assert access.get_table(access.operator(), "raw.orders")
    else:
        assert rename("raw.orders", new, access.for_user(people.member)).name.endswith(new)


def test_a_volume_moves_with_its_files_and_grants(people, data):
    grant(people.member, "viewer", "raw/contracts")
    rename("raw/contracts", "trusted/legal")
    assert [str(file) for file in access.files(access.for_user(people.member))] == ["trusted/legal/terms.txt"]


def test_what_depends_on_a_table_is_shown_only_to_those_who_can_see_it(people, data):
    query(people.owner, name="Secret plan")
    new_token(people.owner, tables=["raw.orders"], name="Secret token")
    grant(people.member, "manager", "raw")
    member, orders = access.for_user(people.member), access.get_table(access.operator(), "raw.orders")
    assert dependents.of(access.for_user(people.admin), [orders]).readers and not dependents.of(member, [orders])
    assert "Secret" not in repr(vars(rename("raw.orders", "sales", member)))


def test_a_pipeline_keeps_its_code_and_restoring_it_takes_the_access_of_who_restores(people, editor):
    query(editor, "select count(*) as n from raw.orders")
    query(people.owner, "select max(pay) as n from raw.salaries", replace=True)
    pipeline = query(people.owner, "select 0 as n", replace=True)
    run(people.owner, pipeline)
    member = access.for_user(editor)
    assert len(rules.history(access.for_user(people.owner), pipeline)) == 3
    assert [(number, "salaries" in one.code) for number, one in rules.history(member, pipeline)] == [
        (2, False),
        (1, False),
    ]
    rename("raw.orders", "sales")
    assert pipelines.restore_version(member, "Totals").version.author == editor
    assert run(editor, pipeline).status == "success" and rows("trusted.totals") == [[3]]
    grant(editor, "viewer", "trusted")
    with pytest.raises(Forbidden):
        pipelines.restore_version(access.for_user(editor), "Totals", 2)
