"""Pipelines over REST."""

import pytest
from django.test import Client

from tests import support
from tests.pipelines.fixtures import *  # noqa: F403
from tests.pipelines.helpers import TOTALS, query, run

DRAFT = {"name": "Totals", "sql_query": TOTALS, "output_layer": "trusted", "output_table": "totals"}


def api(user, **token):
    client = Client(headers={"Authorization": f"Bearer {support.new_token(user, **{'api_access': True} | token)}"})
    return lambda method, path, body="": getattr(client, method)(
        f"/api/v1/pipelines/{path}", body, content_type="application/json"
    )


def test_a_pipeline_from_creation_to_deletion(editor):
    call = api(editor)
    created = call("post", "", DRAFT)
    assert (created.status_code, created.json()["health"]) == (201, "new")
    at = created.json()["pipeline"] + "/"
    assert call("patch", at, {"schedule": "0 6 * * *", "timezone": "Asia/Tokyo"}).json()["next_run_at"]
    changed = call("put", at, DRAFT | {"name": "Sums", "sql_query": "select 1 as n"}).json()
    assert (changed["name"], changed["inputs"], changed["schedule"]) == ("Sums", [], "0 6 * * *")
    assert call("get", at).json()["code"] == "select 1 as n"
    assert [call("post", at + "runs/").status_code for _ in range(2)] == [202, 200]
    [waiting] = call("get", at + "runs/").json()["results"]
    assert call("post", f"{at}runs/{waiting['run_id']}/cancel/").json()["status"] == "canceled"
    assert "Canceled by" in call("get", f"{at}runs/{waiting['run_id']}/").json()["log"]
    assert call("get", "").json()["results"][0]["last_run"]["status"] == "canceled"
    assert call("delete", at).status_code == 204 and call("get", "").json()["count"] == 0


def test_a_notebook_takes_code_and_a_query_sql_but_not_both(editor, boxed):
    call, notebook = api(editor), DRAFT | {"code": "pass", "input_tables": ["orders"]}
    assert "Send sql_query" in call("post", "", notebook).json()["error"]
    del notebook["sql_query"]
    assert call("post", "", notebook).json()["inputs"] == ["raw.orders"]


@pytest.mark.parametrize(
    ("level", "token", "read", "write"),
    [
        ("none", {}, 404, 404),
        ("viewer", {}, 200, 403),
        ("manager", {"read_only": True}, 200, 403),
        ("manager", {"api_access": False}, 403, 403),
    ],
)
def test_who_is_refused(people, editor, level, token, read, write):
    ran = run(editor, query(editor))
    support.grant(people.other, "viewer", "raw")
    support.grant(people.other, "viewer", "trusted.customer_orders" if level == "none" else "trusted")
    if level == "manager":
        support.grant(people.other, level, "trusted")
    call, at = api(people.other, **token), f"{ran.pipeline.slug}/"
    assert {call("get", at + path).status_code for path in ("", "runs/", f"runs/{ran}/")} == {read}
    writes = [
        ("put", at, DRAFT),
        ("patch", at, {"schedule": ""}),
        ("delete", at),
        ("post", at + "runs/"),
        ("post", f"{at}runs/{ran}/cancel/"),
    ]
    assert {call(*one).status_code for one in writes} == {write}
    assert call("post", "", DRAFT | {"name": "New", "output_table": "new"}).status_code == 403
