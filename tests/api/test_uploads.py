import httpx2
import pytest

from tests.lakehouse.readers.samples import zipped
from tests.support import grant, new_token
from workspace.models import Table, lake

DAYS = ("days.csv", b"day;code\n01/02/2026;7\n")


@pytest.fixture
def post(server):
    def send(secret, file=DAYS, route="loads/", **fields):
        headers = {"Authorization": f"Bearer {secret}"}
        files = {"file": file} if file else None
        return httpx2.post(
            f"{server}/api/v1/{route}",
            headers=headers,
            files=files,
            data=fields,
            timeout=120,
            trust_env=False,
        )

    return send


@pytest.fixture
def owner(people):
    return new_token(people.owner, api_access=True)


def test_preview_load_and_append(post, owner, agent, people):
    preview = post(owner, route="loads/preview/").json()
    assert (preview["settings"]["delimiter"], preview["first_rows"]) == ("semicolon", [["01/02/2026", "7"]])
    assert "'day'" in preview["questions"][0] and not Table.objects.exists()
    assert post(owner, table="raw.days").json()["code"] == "invalid"
    assert post(owner, table="raw.days", dates="day-first", text=["code"]).json()["rows_read"] == 1
    [table] = post(owner, table="raw.days", dates="month-first", append="true").json()["tables"]
    assert (table["name"], table["row_count"]) == ("raw.days", 2)
    assert agent(people.owner).rows("from raw.days") == [["2026-02-01", "7"], ["2026-01-02", "7"]]
    assert not list(lake().root.glob("staging/*/file"))


def test_an_archive_becomes_a_layer(post, owner):
    reply = post(owner, ("shop.zip", zipped({"a.csv": "x\n1\n", "b.json": '[{"y": 2}]'})), layer="shop")
    assert [table["name"] for table in reply.json()["tables"]] == ["shop.a", "shop.b"]


def test_mistakes_are_named(post, owner):
    for arguments, cause in [
        ({"file": None, "table": "raw.t"}, "No whole file"),
        ({"file": ("a.csv", b""), "table": "raw.t"}, "a.csv: It is empty"),
        ({}, "either table or layer"),
        ({"layer": "raw", "append": "true"}, "Only a table"),
        ({"table": "raw.t", "date": "day-first"}, "Unknown field 'date'"),
        ({"table": "raw.t", "dates": "soon"}, "dates:"),
    ]:
        reply = post(owner, **arguments)
        assert reply.status_code == 400 and cause in reply.json()["error"]


def test_loading_needs_editor_and_a_token_for_the_api(post, people, data):
    def status(secret, table="raw.orders"):
        return post(secret, table=table, dates="day-first").status_code

    member = new_token(people.member, api_access=True)
    grant(people.member, "viewer", "raw")
    assert status("nonsense") == 401
    assert status(member) == post(member, route="loads/preview/").status_code == 403
    grant(people.member, "editor", "raw")
    assert status(new_token(people.member)) == status(new_token(people.member, api_access=True, read_only=True)) == 403
    assert status(member, "trusted.customer_orders") == 404
    assert Table.objects.get(name="orders").row_count == 3
    assert status(member) == 200


def test_a_report_with_options_and_its_warnings_in_the_history(post, owner, server):
    file = ("r.csv", b"desk,seat\nname,no\nA,01\nB,02\nTotal,03\n")
    options = {"header_rows": "2", "keep_rows": "true", "type": ["seat no=number"]}
    [table] = post(owner, file, table="raw.seats", **options).json()["tables"]
    assert (table["row_count"], table["columns"][1]["type"]) == (3, "BIGINT")
    headers = {"Authorization": f"Bearer {owner}"}
    history = httpx2.get(f"{server}/api/v1/tables/raw.seats/history/", headers=headers, trust_env=False).json()
    assert "labelled 'Total'" in history["results"][0]["warnings"][0]["text"]
