"""Workspaces stored by releases. Every later release must open them, whole. Never regenerate these files.

Each release has its data folder as a zip, and its backup. Both hold the demo and the additions checked below.
"""

import json
import shutil
import zipfile
from pathlib import Path

import httpx2
import pytest

from tests.support import connect, in_folder, manage, own_workspace, runmcp

STORED = sorted(Path(__file__).parent.glob("stored/*"))
FOR_EVER = {"NEKT_HISTORY_DAYS": "36500", "NEKT_TRASH_DAYS": "36500"}  # the stored files grow old


@pytest.mark.parametrize("release", STORED, ids=lambda path: path.name)
@pytest.mark.parametrize("form", ["folder", "backup"])
def test_a_stored_workspace_opens_whole(release, form, tmp_path):
    tokens = json.loads((release / "tokens.json").read_text())
    if form == "folder":
        env = in_folder(tmp_path / "data", **FOR_EVER)
        shutil.unpack_archive(release / "folder.zip", tmp_path / "data")
    else:
        assert zipfile.is_zipfile(release / "backup.zip")
        env = own_workspace(tmp_path / "data", **FOR_EVER)
        manage("restore", release / "backup.zip", env=env)
    with runmcp(env, log=tmp_path / "log") as server:
        with connect(server.url, tokens["analyst"]) as analyst:
            assert analyst.rows("select count(*), count(distinct customer_id) from raw.orders") == [[2000, 200]]
            assert analyst.code("execute_sql", sql_query="from raw.salaries") == "not_found"
            assert analyst.ok("explain_access", resource="trusted")["reasons"][0]["name"] == "Analysts"
            assert "30 days" in analyst.ok("read_file", path="raw/contracts/wholesale-terms.md")["text"]
            assert "REFERENCES" in analyst.ok("get_relevant_tables_ddl", selected_tables=["raw.orders"])["ddls"][0]
            assert (
                analyst.ok("get_semantic_context", question="revenue")["documents"][0]["name"] == "Business definitions"
            )
            assert analyst.ok("get_pipeline_status", pipeline="Customer orders")["status"] in (
                "success",
                "queued",
                "running",
            )
        with connect(server.url, tokens["stale"]) as scoped:
            assert scoped.names("tables") == ["trusted.customer_orders"]
        with httpx2.Client(base_url=f"{server.url}/api/v1/", trust_env=False) as http:
            assert http.get("members/", headers={"Authorization": f"Bearer {tokens['revoked']}"}).status_code == 401
            members = http.get("members/", headers={"Authorization": f"Bearer {tokens['owner']}"}).json()
            assert members["count"] == (4 if release.name == "0.1.0" else 5)
        owner = {"Authorization": f"Bearer {tokens['owner']}"}
        with (
            httpx2.Client(base_url=f"{server.url}/api/v1/", headers=owner, trust_env=False) as http,
            connect(server.url, tokens["owner"]) as agent,
        ):
            assert [one["rows"] for one in http.get("tables/raw.orders/history/").json()["results"]] == [2000]
            if release.name != "0.1.0":
                has_its_history_and_trash(http, agent)
                has_its_source_request_and_warning(http, agent)
                has_its_restrictions_and_people(server.url, tokens)


def has_its_history_and_trash(http, agent):
    assert agent.rows("from raw.ledger") == [[1, "changed"], [2, "appended"]]
    assert http.post("tables/raw.ledger/rollback/", json={"to": 2}).status_code == 200
    assert agent.rows("from raw.ledger") == [[1, "loaded"], [2, "appended"]]
    entries = http.get("trash/").json()["results"]
    assert [entry["kind"] for entry in entries] == ["document", "file", "table"]
    assert all(http.post(f"trash/{entry['id']}/undelete/").json()["applied"] for entry in entries)
    assert agent.rows("from raw.draft") == [[7, "deleted"]]
    assert agent.ok("read_file", path="raw/contracts/old.txt")["text"] == "Old terms"


def has_its_source_request_and_warning(http, agent):
    assert [one["name"] for one in http.get("sources/").json()["results"]] == ["exports", "shop"]
    assert http.get("sources/exports/").json()["tables"][0]["reading"] == "--dates day-first"
    assert "regional@example.com" in http.get("activity/", params={"q": "request.create"}).text
    assert "Total" in agent.ok("get_relevant_tables_ddl", selected_tables=["raw.report"])["ddls"][0]


def has_its_restrictions_and_people(url, tokens):
    for name in ("frozen", "regional"):
        with connect(url, tokens[name]) as agent:
            seen = agent.rows("select distinct country, email like 'buyer%' from raw.customers")
            assert seen == [["Portugal", False]]
    with connect(url, tokens["regional"]) as agent:
        assert agent.ok("explain_access", resource="raw.products")["reasons"][0]["until"] == "2999-01-01T00:00:00Z"
    provider = {"Authorization": f"Bearer {tokens['scim']}"}
    assert httpx2.get(f"{url}/scim/v2/Users", headers=provider, trust_env=False).status_code == 200
