from datetime import timedelta

import httpx2
import pytest
from django.db import OperationalError, connection
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from tests import support
from tests.pipelines import helpers
from workspace import access
from workspace.actions import runs
from workspace.models import Event

TOKEN = "a-token-for-prometheus"
HEADERS = {"Authorization": f"Bearer {TOKEN}"}
QUERIES = 'nekt_calls_total{outcome="ok",tool="execute_sql",via="mcp"}'


def samples(reply):
    assert reply.status_code == 200
    found = {}
    for family in text_string_to_metric_families(reply.text):
        for sample in family.samples:
            labels = ",".join(f'{name}="{value}"' for name, value in sorted(sample.labels.items()))
            found[f"{sample.name}{{{labels}}}" if labels else sample.name] = sample.value
    return found


@pytest.fixture
def scrape(db, settings, client):
    settings.NEKT_METRICS_TOKEN = TOKEN
    (settings.NEKT_DATA_DIR / "metrics.json").unlink(missing_ok=True)
    return lambda: samples(client.get("/metrics", headers=HEADERS))


def record_query(milliseconds=1, **fields):
    Event.objects.create(kind="call", via="mcp", action="execute_sql", duration_ms=milliseconds, **fields)


def test_without_the_setting_there_is_no_such_page(db, client):
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404


def test_only_the_metrics_token_opens_it(scrape, client, people):
    client.force_login(people.owner)
    wrong = [
        "",
        "Bearer ",
        f"Bearer {TOKEN}x",
        f"Basic {TOKEN}",
        "Bearer é",
        f"Bearer {support.new_token(people.owner)}",
    ]
    assert {client.get(f"/metrics?token={TOKEN}", headers={"Authorization": one}).status_code for one in wrong} == {401}
    assert client.post("/metrics", headers=HEADERS).status_code == 405
    assert samples(client.get("/metrics", headers={**HEADERS, "Host": "nekt:8000"}))["nekt_database_up"] == 1


def test_durations_fill_the_histogram(scrape):
    for milliseconds in (5, 6, 40_000):
        record_query(milliseconds)
    found, labels = scrape(), 'tool="execute_sql",via="mcp"'
    buckets = [found[f'nekt_call_duration_seconds_bucket{{le="{le}",{labels}}}'] for le in (0.005, 0.01, 30.0, "+Inf")]
    assert buckets == [1, 2, 2, 3] and found[f"nekt_call_duration_seconds_sum{{{labels}}}"] == 40.011


def test_a_call_counts_once_though_it_commits_late_or_its_row_is_deleted(scrape, monkeypatch):
    start = timezone.now()
    record_query()
    assert scrape()[QUERIES] == scrape()[QUERIES] == 1
    record_query(at=start - timedelta(minutes=1))
    monkeypatch.setattr(timezone, "now", lambda: start + timedelta(hours=1))
    assert scrape()[QUERIES] == 2
    Event.objects.all().delete()
    record_query(at=timezone.now())
    assert scrape()[QUERIES] == 3


def test_a_damaged_file_of_totals_starts_the_counts_again(scrape, settings):
    (settings.NEKT_DATA_DIR / "metrics.json").write_text("{")
    record_query()
    assert scrape()[QUERIES] == 1


def test_failing_and_waiting_pipelines_show(transactional_db, scrape, people, data):
    pipeline = helpers.query(people.owner, "select error('no') as id from raw.orders")
    assert scrape()["nekt_failing_pipelines"] == 0
    helpers.run(people.owner, pipeline)
    runs.start(access.for_user(people.owner), pipeline.slug)
    found = scrape()
    assert found["nekt_failing_pipelines"] == found['nekt_active_runs{status="queued"}'] == 1
    assert found["nekt_run_queue_wait_seconds"] > 0


def test_it_answers_without_the_database(scrape):
    def refuse(*arguments):
        raise OperationalError("gone")

    with connection.execute_wrapper(refuse):
        found = scrape()
    assert found["nekt_database_up"] == 0 and found["nekt_disk_free_bytes"] > 0


def test_every_server_counts_the_calls_of_all_and_no_label_names_anything(
    transactional_db, scrape, people, data, tmp_path
):
    secret, env = support.new_token(people.owner, name="payroll"), support.environment(NEKT_METRICS_TOKEN=TOKEN)
    with support.runmcp(env, log=tmp_path / "log") as one, support.runmcp(env, log=tmp_path / "log") as other:
        for server in (one, other, other):
            support.post(server.url, secret, "execute_sql", sql_query="from raw.salaries")
        support.post(one.url, secret, "salaries_of_zoe")
        api = support.new_token(people.owner, api_access=True)
        httpx2.get(f"{one.url}/api/v1/salaries/", headers={"Authorization": f"Bearer {api}"}, trust_env=False)
        replies = [httpx2.get(f"{server.url}/metrics", headers=HEADERS, trust_env=False) for server in (one, other)]
    for reply in replies:
        assert samples(reply)[QUERIES] == 3
        assert samples(reply)['nekt_calls_total{outcome="not_found",tool="other",via="mcp"}'] == 1
        assert [word for word in ("salaries", "payroll", "owner", "example.com") if word in reply.text] == []
