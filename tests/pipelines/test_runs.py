"""Whose access a run has, and how it starts and ends."""

import subprocess
import sys
from datetime import UTC, datetime

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from tests import support
from tests.pipelines.helpers import make_due, notebook, query, rows, run, wait_for
from workspace import access, demo, queries
from workspace.access import pipelines as rules
from workspace.actions import members, pipelines, runs, schedules
from workspace.errors import Invalid, NotFound
from workspace.models import Event
from workspace.models.pipelines import Pipeline, Run, Version
from workspace.pipelines import overview, service

SLOW = "print('under way'); time.sleep(60); save(n=[2])"
LOSSES = {
    "no longer has Viewer on the input raw.orders": lambda user: support.grant(user, "none", "raw.orders"),
    "no longer has Editor on the output trusted.totals": lambda user: support.grant(user, "viewer", "trusted"),
    "no longer an active member": lambda user: members.set_active(access.operator(), user, False),
}


def start(user, pipeline):
    return service.start(access.for_user(user), pipeline.slug)[0]


def under_way(run):
    return wait_for(run, lambda run: "under way" in run.log)


def sandboxes(parent=None):
    return support.descendants("bwrap", parent)


@pytest.mark.parametrize("cause", LOSSES)
def test_a_run_fails_once_its_author_has_lost_access_whoever_starts_it(people, editor, worker, cause):
    pipeline = query(editor, schedule="0 0 1 1 *")
    wait_for(start(editor, pipeline))
    support.load("raw.orders", "select 1 as customer_id, 918273 as total")
    LOSSES[cause](editor)
    by_owner = wait_for(start(people.owner, pipeline))
    make_due()
    by_schedule = wait_for(support.eventually(Run.objects.filter(started_by="schedule").first))
    for failed in (by_owner, by_schedule):
        assert failed.status == "failed" and cause in failed.log
    assert rows("trusted.totals") == [[1, 200], [2, 45]]
    owner = access.for_user(people.owner)
    assert overview.summaries(owner, rules.pipelines(owner))[0].health == "blocked"
    assert wait_for(start(people.owner, query(people.owner, replace=True))).status == "success"


@pytest.mark.parametrize(
    ("meanwhile", "status"),
    [
        (lambda user: support.grant(user, "none", "raw.orders"), "failed"),
        (lambda user: runs.cancel(access.for_user(user), "Totals", str(Run.objects.get())), "canceled"),
    ],
)
def test_a_revoke_or_cancel_at_the_last_moment_keeps_the_rows_out(editor, monkeypatch, meanwhile, status):
    materialize = queries.materialize
    monkeypatch.setattr(queries, "materialize", lambda *given: (materialize(*given), meanwhile(editor)))
    ended = run(editor, query(editor))
    assert (ended.status, ended.rows_written) == (status, None)
    assert access.get_table(access.operator(), "trusted.totals").version is None


def test_a_run_reads_as_an_author_who_sees_only_the_inputs(people, editor):
    author, inputs, _ = rules.as_author(query(people.owner).version.pk)
    narrowed = rules.reading_only(author, inputs)
    assert queries.execute(narrowed, "from raw.orders")["row_count"] == 3
    with pytest.raises(NotFound) as refusal:
        queries.execute(narrowed, "from raw.salarie")
    assert "salaries" not in str(refusal.value)


def test_cancel_stops_a_running_notebook(editor, worker, boxed):
    running = under_way(start(editor, notebook(editor, SLOW)))
    assert sandboxes()
    canceled = runs.cancel(access.for_user(editor), "Book", str(running))
    assert canceled.status == "canceled" and "Canceled by member@example.com" in canceled.log
    support.eventually(lambda: not sandboxes())
    with pytest.raises(Invalid, match="already ended"):
        runs.cancel(access.for_user(editor), "Book", str(running))
    assert wait_for(start(editor, notebook(editor, "save(n=[3])"))).status == "success"


def test_deleting_a_pipeline_stops_its_run(editor, worker, boxed):
    under_way(start(editor, notebook(editor, SLOW)))
    pipelines.delete(access.for_user(editor), "Book")
    support.eventually(lambda: not sandboxes())
    assert Run.objects.get().status == "canceled"


def test_stopping_a_worker_ends_its_runs(transactional_db, editor, boxed):
    with service.running():
        running = under_way(start(editor, notebook(editor, SLOW)))
    assert "cut off" in wait_for(running).log and not sandboxes()


def test_old_runs_are_forgotten_and_their_code_is_kept(editor, settings):
    settings.NEKT_RUN_HISTORY = 2
    for number in range(4):
        run(editor, query(editor, f"select {number} as n", replace=True))
    assert Run.objects.count() == 2
    assert Version.objects.count() == 4


@pytest.mark.parametrize(
    ("schedule", "zone", "after", "expected"),
    [
        ("0 6 * * *", "America/Sao_Paulo", (2026, 1, 1, 9, 0), (2026, 1, 2, 9, 0)),
        ("30 2 * * *", "Europe/Berlin", (2026, 3, 29, 0, 0), (2026, 3, 29, 1, 0)),  # 02:30 is skipped
        ("30 2 * * *", "Europe/Berlin", (2026, 10, 25, 1, 10), (2026, 10, 26, 1, 30)),  # 02:30 comes twice
    ],
)
def test_a_schedule_follows_its_time_zone(schedule, zone, after, expected):
    assert schedules.next_time(schedule, zone, datetime(*after, tzinfo=UTC)) == datetime(*expected, tzinfo=UTC)


def test_missed_times_give_one_run_and_a_busy_pipeline_none(people, editor):
    query(editor)
    scheduled = schedules.set_schedule(access.for_user(people.owner), "Totals", "0 0 * * *", "asia/tokyo")
    assert (scheduled.version.author, scheduled.timezone, scheduled.next_run_at.hour) == (
        editor,
        "Asia/Tokyo",
        15,
    )
    for _ in range(2):
        make_due()
        schedules.fire_due()
    assert Run.objects.count() == 1 and Pipeline.objects.get().next_run_at > timezone.now()
    assert schedules.set_schedule(access.for_user(editor), "Totals", "").next_run_at is None


def test_an_idle_worker_only_reads(editor):
    run(editor, query(editor, schedule="0 0 1 1 *"))
    with CaptureQueriesContext(connection) as seen:
        service.Worker(2).tick()
    assert [one["sql"].split()[0] for one in seen] == ["SELECT", "SELECT"]


def test_a_server_without_slots_leaves_runs_to_others(editor):
    waiting = start(editor, query(editor))
    service.Worker(0).tick()
    waiting.refresh_from_db()
    assert waiting.status == "queued"


def test_a_killed_server_loses_no_table_and_runs_again(transactional_db, editor, boxed, tmp_path):
    run(editor, notebook(editor, "save(n=[1])"))
    # It is slow only while its input has one row.
    support.load("trusted.pace")
    pipeline = notebook(editor, f"if len(nekt.load_table('trusted', 'pace')) == 1: {SLOW}\nsave(n=[3])")
    with support.runmcp(support.environment(), log=tmp_path / "log") as server:
        cut = under_way(start(editor, pipeline))
        inside = [child for one in sandboxes(server.pid) for child in one.children()]
        server.kill()
        support.eventually(lambda: all(map(support.is_gone, inside)))
    assert inside and rows("trusted.out") == [[1]]
    support.load("trusted.pace", "from range(2)")
    queued_meanwhile = start(editor, query(editor))
    with support.runmcp(support.environment(), log=tmp_path / "log"):
        cut = wait_for(cut)
        assert cut.status == "failed" and "cut off" in cut.log
        assert wait_for(start(editor, pipeline)).status == wait_for(queued_meanwhile).status == "success"
    assert rows("trusted.out") == [[3]]


def test_with_two_workers_a_due_schedule_fires_once(transactional_db, editor):
    for number in range(6):
        query(editor, name=f"P{number}", table=f"t{number}", schedule="0 0 1 1 *")
    command = [sys.executable, support.ROOT / "manage.py", "runworker"]
    workers = [subprocess.Popen(command, env=support.environment(), stdout=subprocess.PIPE) for _ in range(2)]
    try:
        assert all(b"Working on pipelines" in one.stdout.readline() for one in workers)
        make_due()
        support.eventually(lambda: Run.objects.filter(status="success").count() >= 6, 90)
    finally:
        for one in workers:
            one.terminate()
            one.communicate(timeout=60)
    assert [one.returncode for one in workers] == [0, 0]
    assert Run.objects.count() == Event.objects.filter(action="table.write").count() == 6


@pytest.mark.parametrize(("bwrap", "built"), [("", 2), ("false", 1)])
def test_the_demo_builds_its_trusted_layer_with_or_without_a_sandbox(db, boxed, settings, bwrap, built):
    settings.NEKT_BWRAP = bwrap
    demo.create(access.operator())
    assert list(Run.objects.values_list("status", flat=True)) == ["success"] * built
    assert rows("trusted.customer_orders")


def test_a_stored_result_reads_as_the_query_gave_it(people, data):
    sql = """select sum(id) as total, [sum(id)] as listed, {'hugeint': sum(-id)} as nested, 7::uhugeint as unsigned,
             8::bignum as endless, (1, 'a') as pair, 1e30::hugeint as vast, 6::decimal(38, 0) as exact from raw.orders"""
    direct = queries.execute(access.operator(), sql)
    assert run(people.owner, query(people.owner, sql)).status == "success"
    stored = queries.execute(access.operator(), "from trusted.totals")
    assert (stored["data"], stored["column_types"]) == (direct["data"], direct["column_types"])
    assert stored["data"][0][0] == 6
