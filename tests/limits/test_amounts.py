"""The stated limits of rows, bytes and time, at the limit and just over it."""

import gzip
import io
import json
from datetime import timedelta

import httpx2
import pytest
from django.test import Client
from django.utils import timezone

from tests.support import PASSWORD, load, new_token
from workspace import access
from workspace.actions import links, volumes
from workspace.discovery import schema, values
from workspace.models import Event, Table


def test_the_rows_of_a_reply(agent, people):
    owner = agent(people.owner)
    whole, cut = (owner.ok("execute_sql", sql_query=f"from range({rows})") for rows in (1000, 1001))
    assert (whole["row_count"], whole["data_truncated"], "next_page_token" in whole) == (1000, False, False)
    assert (cut["row_count"], cut["data_truncated"], "next_page_token" in cut) == (1000, True, True)


@pytest.mark.parametrize("letter", ["x", "😀", '"'])
def test_the_bytes_of_a_reply(agent, people, letter):
    owner, size = agent(people.owner), len(json.dumps(letter, ensure_ascii=False).encode()) - 2
    for cell, is_cut in ((49_000, False), (50_001, True)):
        reply = owner.raw("execute_sql", sql_query=f"select repeat('{letter}', {cell // size}) as text")
        assert len(reply.content[0].text.encode()) <= 50_000
        assert reply.structured_content["data_truncated"] == is_cut


@pytest.mark.parametrize("rows", [30, 31])
def test_the_rows_that_paging_reaches(agent, people, data, settings, rows):
    settings.NEKT_REPLY_ROWS, settings.NEKT_PAGING_ROWS = 10, 30
    owner, sql = agent(people.owner), f"from range({rows})"
    pages = [owner.ok("execute_sql", sql_query=sql)]
    while token := pages[-1].get("next_page_token"):
        pages.append(owner.ok("execute_sql", sql_query=sql, page_token=token))
    assert sum(page["row_count"] for page in pages) == 30 and pages[-1]["data_truncated"] == (rows > 30)
    assert owner.code("get_table_preview", table_name="raw.orders", limit=rows) == ("invalid" if rows > 30 else None)


def test_a_page_of_rest(people):
    Event.objects.bulk_create(Event(kind="call", action="whoami") for _ in range(1001))
    client = Client(headers={"Authorization": f"Bearer {new_token(people.admin, api_access=True)}"})
    sizes = [len(client.get(f"/api/v1/activity/?page_size={size}").json()["results"]) for size in ("", 1000, 1001)]
    assert sizes == [100, 1000, 1000]


@pytest.mark.parametrize("name, pack", [("a.csv", bytes), ("a.csv.gz", gzip.compress)])
def test_an_upload_and_what_it_unpacks_to(server, people, settings, name, pack):
    settings.NEKT_UPLOAD_MB = 1
    headers = {"Authorization": f"Bearer {new_token(people.admin, api_access=True)}"}

    def send(content):
        files = {"file": (name, pack(content))}
        address = f"{server}/api/v1/loads/"
        return httpx2.post(address, headers=headers, files=files, data={"table": "raw.t"}, timeout=120, trust_env=False)

    content = b"abcdefg\n" * 2**17
    over = send(content + b"h")
    assert over.status_code == 413 and "NEKT_UPLOAD_MB" in over.text and not Table.objects.exists()
    assert send(content).json()["rows_read"] == 2**17 - 1


def test_the_values_that_a_model_is_sent(people):
    table = load(
        "raw.t",
        """select 'a' || range % 25 as few, 'a' || range as many, repeat('x', 80) as short,
                             repeat('x', 81) as long from range(26)""",
    )
    columns = tuple(schema.Column(column["name"], column["type"]) for column in table.columns)
    found = values.low_cardinality(access.for_user(people.owner), schema.Schema(table.pk, "raw", "t", columns))
    assert {column: len(held) for column, held in found.items()} == {"few": 25, "short": 1}


def test_the_tables_of_a_scope_that_whoami_names(agent, people, data, monkeypatch):
    monkeypatch.setattr("mcpserver.tools.identity._SCOPE_SHOWN", 2)
    tables = ["raw.customers", "raw.orders", "raw.salaries"]
    for count in (2, 3):
        assert agent(people.owner, tables=tables[:count]).ok("whoami")["token"]["scope"] == tables[:2]


def test_an_image(agent, people):
    owner = agent(people.owner)
    for size, code in ((5 * 2**20, None), (5 * 2**20 + 1, "limit")):
        image = b"\x89PNG\r\n\x1a\n".ljust(size, b"\0")
        volumes.add_file(access.operator(), "raw/pictures", "a.png", io.BytesIO(image))
        assert owner.code("read_file", path="raw/pictures/a.png") == code


def test_how_long_links_work(people, client, monkeypatch):
    operator, now = access.operator(), timezone.now()
    made = {7: links.invite(operator, "new@example.com", "member"), 1: links.reset_link(operator, people.member)}
    for days, link in made.items():
        for minutes, status in ((-5, 200), (5, 404)):
            then = now + timedelta(days=days, minutes=minutes)
            monkeypatch.setattr(timezone, "now", lambda then=then: then)
            assert client.get(link).status_code == status


@pytest.mark.parametrize("failures, status", [(4, 302), (5, 429)])
def test_failed_sign_ins(people, client, failures, status):
    for _ in range(failures):
        client.post("/login/", {"username": people.member.email, "password": "wrong"})
    assert client.post("/login/", {"username": people.member.email, "password": PASSWORD}).status_code == status


def test_a_table_of_5000_columns_can_be_used(agent, people, client):
    load("raw.wide", f"select {', '.join(f'range + {number} as n{number}' for number in range(5000))} from range(20)")
    owner = agent(people.owner)
    assert owner.rows("select sum(n4999) from raw.wide") == [[sum(range(4999, 5019))]]
    assert owner.ok("get_relevant_tables_ddl", question="wide")["tables"] == ["raw.wide"]
    assert "Select fewer" in owner.call("get_table_preview", table_name="raw.wide")["error"]
    client.force_login(people.owner, "django.contrib.auth.backends.ModelBackend")
    assert client.get("/catalog/raw.wide/?tab=preview").status_code == 200


@pytest.mark.parametrize(
    "address", ["/api/v1/volumes/raw/contracts/files/", "/catalog/-/add-file/?resource=raw/contracts"]
)
def test_a_file_for_a_volume(people, data, settings, address):
    settings.NEKT_UPLOAD_MB = 1
    client = Client(headers={"Authorization": f"Bearer {new_token(people.admin, api_access=True)}"})
    client.force_login(people.admin, "django.contrib.auth.backends.ModelBackend")
    assert "NEKT_UPLOAD_MB" in client.post(address, {"file": io.BytesIO(bytes(2**20 + 1))}).text
    assert client.post(address, {"file": io.BytesIO(bytes(2**20))}).status_code in (201, 302)
