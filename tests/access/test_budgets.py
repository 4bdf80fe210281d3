"""Daily budgets."""

import io

import pytest
from django.test import Client

from tests.restrictions.helpers import principal
from tests.support import grant, load, new_token
from workspace import access
from workspace.actions import members, tokens, volumes
from workspace.errors import Forbidden, NotFound
from workspace.models import Token

MB = 2**20
pytestmark = pytest.mark.usefixtures("one_day")


def test_an_agent_cannot_copy_a_table_out_page_by_page(people, agent, clock):
    grant(people.member, "viewer", str(load("raw.big", "select repeat('x', 1000) as text from range(3000)")))
    caller, got, page = agent(people.member, daily_mb=1), 0, {}
    while "error" not in (
        page := caller.call("execute_sql", sql_query="from raw.big", page_token=page.get("next_page_token"))
    ):
        got += 1000 * page["row_count"]
    assert 0.9 * MB < got <= MB and page["code"] == "limit" and "daily budget of 1 MB" in page["error"]
    for tool, arguments in [("execute_sql", {"sql_query": "select error('x')"}), ("search_values", {"text": "x"})]:
        assert caller.code(tool, **arguments) == "limit"
    assert caller.names("tables") == ["raw.big"] and caller.ok("whoami")["budgets"][0]["bytes_left"] == 0
    assert agent(people.member).rows("select count(*) from raw.big") == [[3000]]
    clock(days=1)
    before = caller.ok("whoami")["budgets"][0]["bytes_left"]
    assert caller.code("execute_sql", sql_query="select error(text) from raw.big") == "invalid"
    assert caller.ok("whoami")["budgets"][0]["bytes_left"] < before - 1000


def test_a_members_budget_covers_every_token_and_the_browser(people, data, agent):
    volumes.add_file(access.operator(), "raw/contracts", "scan.bin", io.BytesIO(b"x" * (MB // 2)))
    grant(people.member, "viewer", "raw")
    members.set_budget(principal(people.admin), people.member, 1)
    client = Client(headers={"Authorization": f"Bearer {new_token(people.member, api_access=True)}"})
    client.force_login(people.member, "django.contrib.auth.backends.ModelBackend")
    urls = ["/catalog/-/download/?path=raw/contracts/scan.bin", "/api/v1/volumes/raw/contracts/files/scan.bin/"]
    assert [client.get(url).status_code for url in urls * 2] == [200, 200, 413, 413]
    assert "daily budget" in client.get("/catalog/raw.orders/?tab=preview").text
    assert "daily budget" in client.post("/sql/", {"sql": "from raw.orders", "dialect": "duckdb"}).text
    assert agent(people.member).code("read_file", path="raw/contracts/terms.txt") == "limit"


def test_who_may_change_a_budget(people):
    secret = new_token(people.member, daily_mb=10)
    token, admin, member = Token.objects.get(), principal(people.admin), principal(people.member)
    tokens.set_budget(admin, token, 5)
    for actor, daily_mb, refusal in [
        (admin, 6, Forbidden),
        (admin, None, Forbidden),
        (principal(secret), None, Forbidden),
        (principal(people.other), 1, NotFound),
    ]:
        with pytest.raises(refusal):
            tokens.set_budget(actor, token, daily_mb)
    tokens.set_budget(member, token, None)
    for actor in (member, admin):
        with pytest.raises(Forbidden):
            members.set_budget(actor, actor.user, None)
