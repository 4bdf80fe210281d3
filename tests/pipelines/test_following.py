"""Pipelines that start after others, try again, tell of a failure, and add to their output."""

import base64
import hmac
import json
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from django.utils import timezone

from tests import support
from tests.pipelines.helpers import make_due, query, rows, run
from workspace import access, queries
from workspace.access.freshness import Lateness
from workspace.actions import notices, runs, schedules
from workspace.actions.pipelines import Draft
from workspace.errors import Forbidden, Invalid, NotFound, Unavailable
from workspace.models.pipelines import Pipeline, Run
from workspace.models.running import Notice, Webhook
from workspace.pipelines import definitions, runner


def work_one():
    """The oldest waiting run, carried out here."""
    schedules.fire_due()
    if waiting := Run.objects.active().last():
        assert runs.begin(waiting)
        runner.Work(waiting).carry_out()
        waiting.refresh_from_db()
    return waiting


def work_all():
    return [one.pipeline.name for one in iter(work_one, None)]


def step(user, name, *after, sql="select 1 as n", **options):
    return query(user, sql, name=name, table=name, after=list(after), **options)


def test_the_end_of_a_diamond_runs_once_for_each_change_and_cycles_are_refused(people, editor):
    step(editor, "a")
    step(editor, "b", "a")
    step(editor, "c", "b")
    step(editor, "d", "a", "c")
    runs.start(access.for_user(editor), "a")
    assert work_all() == ["a", "b", "c", "d"]
    for after in ("a", "d"):
        with pytest.raises(Invalid, match="cycle"):
            schedules.set_schedule(access.for_user(editor), "a", None, after=[after])
    step(people.owner, "hidden", sql="from raw.salaries")
    with pytest.raises(NotFound, match="No pipeline, source or synced table named 'hidden'"):
        step(editor, "e", "hidden")

    # A change that comes during a run is not lost: that run may have read the old rows.
    reading, _ = runs.start(access.for_user(editor), "d")
    runs.begin(reading)
    run(editor, Pipeline.objects.get(name="c"))
    runner.Work(reading).carry_out()
    assert work_all() == ["d"]
    assert run(editor, step(editor, "a", sql="select error('no') as n", replace=True)).status == "failed"
    assert work_all() == []


@pytest.fixture
def receiver():
    """A webhook on loopback. It fails its first request."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            requests.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(500 if len(requests) == 1 else 204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}/s3cr3t", requests
        server.shutdown()


def test_a_passing_failure_is_tried_again_and_then_told_once(
    people, editor, monkeypatch, settings, mailoutbox, receiver
):
    settings.NEKT_EMAIL_URL, settings.NEKT_RUN_RETRIES = "smtp://127.0.0.1", 2
    url, requests = receiver
    with pytest.raises(Forbidden):
        notices.set_webhook(access.for_user(editor), url)
    secret = notices.set_webhook(access.for_user(people.admin), url)
    assert "s3cr3t" not in str(Webhook.objects.values()) and secret not in str(Webhook.objects.values())
    output = query(editor, schedule="0 0 1 1 *").version.output.table

    def engine_is_away(*_):
        raise Unavailable("The engine is away.")

    with monkeypatch.context() as patch:
        patch.setattr(queries, "materialize", engine_is_away)
        make_due()
        for starter in ("schedule", "retry"):
            tried = work_one()
            assert (tried.started_by, Notice.objects.count(), work_one()) == (starter, 0, None)
            assert "tried again" in tried.log
            Pipeline.objects.update(wanted_at=timezone.now())
        assert "tried again" not in work_one().log
        make_due()
        work_one()
    assert Lateness(access.for_user(editor)).since(output) < timezone.now() - timedelta(days=2)
    assert Lateness(access.for_user(people.other)).since(output) is None

    notices.deliver_due()
    Notice.objects.update(due_at=timezone.now())
    notices.deliver_due()
    [mail], [(first, _), (headers, body)] = mailoutbox, requests
    assert (mail.to, mail.subject) == ([editor.email], "The pipeline Totals failed") and "is away" in mail.body
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    signature = base64.b64encode(hmac.digest(base64.b64decode(secret[6:]), signed, "sha256")).decode()
    assert (headers["webhook-signature"], headers["webhook-id"]) == (f"v1,{signature}", first["webhook-id"])
    assert json.loads(body)["type"] == "pipeline.failed" and b"is away" not in body and not Notice.objects.exists()

    make_due()
    assert work_one().status == "success" and Lateness(access.for_user(editor)).since(output) is None
    support.grant(editor, "none", "raw.orders")  # this will not pass
    make_due()
    assert "tried again" not in work_one().log and Notice.objects.count() == 2


def test_a_query_appends_or_merges(editor):
    def save(sql, **how):
        draft = Draft("Log", "trusted", "log", replace=True)
        return definitions.save_query(access.for_user(editor), draft, sql, **how)

    run(editor, save("select 1 as id, 'a' as state"))
    run(editor, save("select 2 as id, 'b' as state", mode="append"))
    merging = save("from (values (2, 'c', 7), (3, 'd', 8)) t(id, state, more)", mode="merge", merge_keys=["ID"])
    assert run(editor, merging).rows_written == 2
    assert rows("trusted.log") == [[1, "a", None], [2, "c", 7], [3, "d", 8]]
    assert save("select 4 as id").version.mode == "merge"
    for how, cause in [({"mode": "upsert"}, "must be"), ({"mode": "merge"}, "needs"), ({"merge_keys": ["x"]}, "not a")]:
        with pytest.raises(Invalid, match=cause):
            save("select 1 as id", **how)


def test_an_agent_waits_for_a_run_and_its_follower(editor, worker, agent):
    mine = agent(editor)
    mine.ok("create_query", name="One", sql_query="select 1 as n", output_layer="trusted", output_table="one")
    saved = mine.ok(
        "create_query",
        name="Two",
        sql_query="from trusted.one",
        output_layer="trusted",
        output_table="two",
        after=["One"],
    )
    assert saved["after"] == [Pipeline.objects.get(name="One").slug]
    assert mine.code("run_pipeline", pipeline="One", wait_seconds=51) == "invalid" and not Run.objects.exists()
    ended = mine.ok("run_pipeline", pipeline="One", wait_seconds=50)
    assert (ended["status"], ended["rows_written"]) == ("success", 1) and "Wrote 1 row" in ended["log"]
    assert mine.ok("get_pipeline_status", pipeline="Two", wait_seconds=50)["status"] == "success"
