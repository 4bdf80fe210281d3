"""Saving, replacing and deleting pipelines, and what becomes of them when their tables go."""

import pytest

from tests import support
from tests.pipelines.helpers import TOTALS, query, rows, run
from workspace import access
from workspace.access import pipelines as rules
from workspace.actions import catalog, pipelines, runs
from workspace.actions.pipelines import Draft
from workspace.errors import Forbidden, Invalid, NotFound
from workspace.models import Event, Table
from workspace.models.pipelines import Pipeline
from workspace.pipelines import definitions


def visible(user):
    return list(rules.pipelines(access.for_user(user)))


def drop(name):
    catalog.delete(access.operator(), access.get_resource(access.operator(), name))


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"sql": "select nope from raw.orders"}, Invalid, "nope"),
        ({"sql": "delete from raw.orders"}, Invalid, "read-only"),
        ({"sql": "select id, 1 as ID from raw.orders"}, Invalid, "two columns"),
        ({"sql": "explain select 1"}, Invalid, "EXPLAIN"),
        ({"sql": "from information_schema.tables"}, Invalid, "information_schema"),
        ({"sql": "with unused as (from raw.salaries) select 1"}, NotFound, "raw.salaries"),
        ({"table": "Customer_Orders"}, Invalid, "not this pipeline's output"),
        ({"table": "raw.totals"}, Invalid, "not in the layer trusted"),
        ({"table": "a;b"}, Invalid, "cannot name a table"),
        ({"name": " "}, Invalid, "name must be"),
        ({"schedule": "every day"}, Invalid, "five cron fields"),
        ({"schedule": "* * * * * *"}, Invalid, "five cron fields"),
        ({"schedule": "0 0 31 2 *"}, Invalid, "day-of-month"),
        ({"schedule": "0 6 * * *", "timezone": "../etc"}, Invalid, "not a time zone"),
    ],
)
def test_a_bad_pipeline_is_refused_and_leaves_nothing(editor, options, error, text):
    with pytest.raises(error, match=text):
        query(editor, **options)
    assert not Pipeline.objects.exists() and Table.objects.count() == 4


def test_only_a_member_can_be_an_author(data):
    with pytest.raises(Forbidden, match="a member has to save it"):
        definitions.save_query(access.operator(), Draft("Mine", "trusted", "mine"), "select 1")


def test_replace_keeps_the_slug_and_schedule_and_changes_the_author(people, editor):
    first = query(editor, schedule="@daily")
    with pytest.raises(Invalid, match="already a pipeline"):
        query(editor)
    with pytest.raises(Invalid, match="not this pipeline's output"):
        query(editor, name="Rival")
    waiting, _ = runs.start(access.for_user(editor), first.slug)
    second = query(people.admin, "select count(*) as n from customers", replace=True)
    assert (second.slug, second.schedule, second.version.author) == (first.slug, "0 0 * * *", people.admin)
    waiting.refresh_from_db()
    assert waiting.status == "canceled"
    support.load("trusted.customers")  # the bare name still means the table that it meant when saved
    run(editor, second)
    assert rows("trusted.totals") == [[2]]
    actions = Event.objects.filter(action__startswith="pipeline.").values_list("action", flat=True)
    assert set(actions) == {"pipeline.create", "pipeline.start", "pipeline.update", "pipeline.run"}


@pytest.mark.parametrize("sql", ["select ';' as a;", "-- é\n; select ';' a -- why\n; -- end", "select ';' -- end"])
def test_semicolons_and_comments_around_a_query_do_no_harm(editor, sql):
    run(editor, query(editor, sql))
    assert rows("trusted.totals") == [[";"]]


def test_a_query_in_another_dialect_runs(editor):
    sql = "select safe_divide(total, 0) as ratio from `raw.orders` limit 1"
    run(editor, definitions.save_query(access.for_user(editor), Draft("B", "trusted", "b"), sql, "bigquery"))
    assert rows("trusted.b") == [[None]]


def test_a_cycle_is_refused_without_naming_what_is_hidden(people, editor):
    query(editor)
    definitions.save_query(access.for_user(people.owner), Draft("Secret", "vault", "middle"), "from trusted.totals")
    query(people.owner, "from vault.middle", "Last", "last")
    for sql in ("from trusted.totals", "from trusted.last"):
        with pytest.raises(Invalid, match="cycle") as refusal:
            query(editor, sql, replace=True)
        assert "vault" not in str(refusal.value)
    assert visible(editor)[0].version.code == TOTALS


def test_an_old_log_stays_behind_the_inputs_that_it_had(people, editor):
    sql = "select ('pay ' || pay)::int as n from raw.salaries"
    secret = run(people.owner, query(people.owner, sql))
    assert "918273" in secret.log
    pipeline, principal = query(people.owner, replace=True), access.for_user(editor)
    assert visible(editor) == [pipeline]
    for _ in ("hidden", "deleted"):
        assert not rules.runs(principal).exists()
        with pytest.raises(NotFound):
            rules.get_run(principal, pipeline, str(secret))
        Table.objects.filter(key="salaries").delete()
    assert rules.get_run(access.for_user(people.admin), pipeline, str(secret)) == secret


@pytest.mark.parametrize(("deleted", "again"), [("raw.orders",) * 2, ("raw", "raw.orders"), ("trusted.totals",) * 2])
def test_a_namesake_of_a_deleted_table_inherits_nothing(people, editor, deleted, again):
    pipeline = query(editor, "select id from raw.orders")
    drop(deleted)
    support.load(again, "select 564738 as id")
    for name in ("raw.orders", "trusted.totals"):
        support.grant(people.other, "manager", name)
        support.grant(editor, "editor", name)
    assert visible(people.other) == [] and visible(editor) == [pipeline]
    failed = run(people.owner, pipeline)
    assert failed.status == "failed" and f"{again} was deleted" in failed.log
    assert rows(again) == [[564738]]


def test_deleting_an_input_does_not_reveal_the_pipeline(people, editor):
    pipeline = query(people.owner, "from raw.salaries")
    scoped = access.authenticate(support.new_token(people.owner, tables=["trusted.totals"]))
    drop("raw.salaries")
    assert visible(editor) == [] and not rules.pipelines(scoped).exists()
    support.grant(editor, "viewer", "raw")
    assert visible(editor) == [pipeline]


def test_saving_again_makes_a_deleted_output_anew(editor):
    query(editor)
    drop("trusted.totals")
    assert run(editor, query(editor, replace=True)).status == "success"


def test_the_author_or_a_manager_deletes_it_and_the_table_stays(people, editor):
    support.grant(people.other, "viewer", "raw")
    support.grant(people.other, "editor", "trusted")
    query(editor)
    with pytest.raises(Forbidden, match="Manager"):
        pipelines.delete(access.for_user(people.other), "Totals")
    pipelines.delete(access.for_user(editor), "Totals")
    run(editor, query(editor))  # a table that was never written is free to take
    support.grant(people.other, "manager", "trusted.totals")
    pipelines.delete(access.for_user(people.other), "Totals")
    assert not Pipeline.objects.exists() and len(rows("trusted.totals")) == 2
