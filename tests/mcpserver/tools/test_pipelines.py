"""The pipeline tools, through the official client."""

import pytest

from tests import support
from tests.pipelines.fixtures import *  # noqa: F403
from tests.pipelines.helpers import TOTALS, notebook, query, run

QUERY = {"name": "Totals", "sql_query": TOTALS, "output_layer": "trusted", "output_table": "totals"}
NOTEBOOK = {
    "name": "Big spenders",
    "code": """import nekt
df = nekt.load_table(layer_name="trusted", table_name="totals")
print("read", len(df))
nekt.save_table(df=df[df.total > 100], layer_name="trusted", table_name="big")""",
    "output_layer": "trusted",
    "output_table": "big",
}
BOTH = ["raw.orders", "trusted.totals"]


def finish(client, pipeline):
    run_id = client.ok("run_pipeline", pipeline=pipeline)["run_id"]

    def ended():
        status = client.ok("get_pipeline_status", pipeline=pipeline, run_id=run_id)
        return status["ended_at"] and status

    return support.eventually(ended, 90)


def test_an_editor_builds_tables_with_a_query_and_a_notebook(agent, editor, worker, boxed):
    client = agent(editor)
    first, second = client.ok("create_query", **QUERY), client.ok("create_notebook", **NOTEBOOK)
    assert (first["inputs"], first["outputs"]) == (["raw.orders"], ["trusted.totals"])
    assert (second["inputs"], second["outputs"]) == (["trusted.totals"], ["trusted.big"])
    assert "never been written" in client.call("execute_sql", sql_query="from trusted.totals")["error"]
    assert "no runs yet" in client.call("get_pipeline_status", pipeline=first["pipeline"])["error"]
    assert "trusted.totals has never been written" in finish(client, second["pipeline"])["log"]

    assert finish(client, first["pipeline"])["rows_written"] == 2
    status = finish(client, "big SPENDERS")
    assert status["status"] == "success" and "read 2" in status["log"]
    assert client.ok("get_pipeline_status", pipeline=second["pipeline"]) == status
    assert client.rows("from trusted.big") == [[1, 200]]
    listed = client.ok("list_pipelines")["pipelines"]
    assert [(one["health"], one["last_run"]["rows_written"]) for one in listed] == [
        ("healthy", 1),
        ("healthy", 2),
    ]


OK, NO, GONE = None, "forbidden", "not_found"


@pytest.mark.parametrize(
    ("grants", "token", "expected"),
    [
        # create, replace, run, status
        ({"raw.orders": "viewer", "trusted": "editor"}, {}, (OK, OK, OK, OK)),
        ({"raw.orders": "viewer", "trusted": "viewer"}, {}, (NO, NO, NO, OK)),
        ({"raw.orders": "viewer", "trusted.totals": "editor"}, {}, (NO, NO, OK, OK)),
        ({"trusted": "manager"}, {}, (GONE, "invalid", GONE, GONE)),
        ({"raw": "manager"}, {}, (GONE, GONE, GONE, GONE)),
        ({"raw": "editor", "trusted": "editor"}, {"read_only": True}, (NO, NO, NO, OK)),
        ({"raw": "editor", "trusted": "editor"}, {"tables": BOTH}, (NO, NO, NO, OK)),
        ({"raw": "editor", "trusted": "editor"}, {"tables": BOTH, "read_only": False}, (NO, NO, OK, OK)),
        ({"raw": "editor", "trusted": "viewer"}, {"tables": BOTH, "read_only": False}, (NO, NO, NO, OK)),
        (
            {"raw": "editor", "trusted": "editor"},
            {"tables": BOTH[1:], "read_only": False},
            (NO, NO, GONE, GONE),
        ),
    ],
)
def test_each_caller_gets_what_its_levels_give(agent, people, editor, grants, token, expected):
    slug = query(editor).slug
    run(editor, query(editor, replace=True))
    for resource, level in grants.items():
        support.grant(people.other, level, resource)
    client = agent(people.other, **token)
    assert client.ok("list_pipelines")["total"] == (expected[3] is OK)
    assert expected == (
        client.code("create_query", **QUERY | {"name": "New", "output_table": "new"}),
        client.code("create_query", **QUERY, replace=True),
        client.code("run_pipeline", pipeline=slug),
        client.code("get_pipeline_status", pipeline=slug),
    )
    if expected[0] is NO:
        assert client.code("create_notebook", **NOTEBOOK) == NO


def test_an_owners_scoped_token_cannot_save_code_that_would_run_as_the_owner(agent, people, editor):
    query(people.owner)
    client = agent(people.owner, tables=BOTH, read_only=False)
    assert client.code("create_query", **QUERY, replace=True) == NO
    assert client.code("create_query", **QUERY | {"output_layer": "fresh"}) == GONE


def test_a_hidden_pipeline_looks_missing_and_leaves_its_name_free(agent, people, editor):
    client = agent(editor)
    missing = client.call("run_pipeline", pipeline="Totals")
    hidden = query(people.owner, "from raw.salaries", table="pay")
    assert client.call("run_pipeline", pipeline="Totals") == missing
    assert client.ok("create_query", **QUERY)["pipeline"] != hidden.slug
    assert "ambiguous" in agent(people.owner).call("run_pipeline", pipeline="Totals")["error"]


def test_a_second_start_joins_the_run_under_way(agent, editor):
    client, slug = agent(editor), query(editor).slug
    first, second = client.ok("run_pipeline", pipeline=slug), client.ok("run_pipeline", pipeline=slug)
    assert first["status"] == "queued" and first["run_id"] == second["run_id"] and "already" in second["notice"]
    assert client.code("get_pipeline_status", pipeline=slug, run_id="7") == GONE


def test_a_long_log_fits_one_reply_and_keeps_its_end(agent, editor, boxed, settings):
    run(editor, notebook(editor, "print('\"' * 150_000); raise KeyError('the cause')"))
    reply = agent(editor).raw("get_pipeline_status", pipeline="Book")
    assert len(reply.content[0].text.encode()) <= settings.NEKT_REPLY_BYTES
    assert reply.structured_content["log_truncated"] and "the cause" in reply.structured_content["log"]


@pytest.mark.parametrize("bwrap", ["/nowhere/bwrap", "false"])
def test_without_a_sandbox_notebooks_are_unavailable(agent, editor, boxed, settings, bwrap):
    client, saved = agent(editor), notebook(editor, "save(n=[1])")
    settings.NEKT_BWRAP = bwrap
    for reply in (client.call("create_notebook", **NOTEBOOK), client.call("run_pipeline", pipeline="Book")):
        assert reply["code"] == "unavailable" and "install bubblewrap" in reply["error"]
    assert "no sandbox" in run(editor, saved).log  # as a schedule would start it
    assert client.code("create_query", **QUERY) is OK
