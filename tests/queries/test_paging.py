import pytest

from tests.support import grant, load
from workspace import access, queries
from workspace.errors import Invalid, Limit, NotFound
from workspace.lakehouse.engine.pages import json_size
from workspace.models import lake


def pages(principal, sql):
    page = queries.execute(principal, sql)
    yield page
    while "next_page_token" in page:
        yield (page := queries.execute(principal, sql, page_token=page["next_page_token"]))


def test_pages_come_from_one_execution_and_fit_the_reply(people):
    found = list(
        pages(
            access.for_user(people.member),
            "select i, repeat('é', i % 90) from range(5000) t(i) order by random()",
        )
    )
    assert sorted(row[0] for page in found for row in page["data"]) == list(range(5000))
    assert all(0 < page["row_count"] <= 1000 and json_size(page) <= 50_000 for page in found)
    assert [page["data_truncated"] for page in found] == [True] * (len(found) - 1) + [False]


def test_exactly_one_page_of_rows_has_no_next_page(people):
    [page] = pages(access.for_user(people.member), "from range(1000)")
    assert not page["data_truncated"]


def test_paging_stops_at_its_limit_and_says_so(people, settings):
    settings.NEKT_PAGING_ROWS = 2500
    found = list(pages(access.for_user(people.member), "from range(1000000000000)"))
    assert [page["row_count"] for page in found] == [1000, 1000, 500]
    assert found[-1]["data_truncated"] and "NEKT_PAGING_ROWS" in found[-1]["notice"]


def test_an_oversized_cell_is_cut_and_marked(people):
    member = access.for_user(people.member)
    [page] = pages(member, """select 7, repeat('é"', 400000), range(100000)""")
    [[small, text, items]] = page["data"]
    assert small == 7 and text.endswith("…[cut: 800000 characters]") and items.startswith("[0,1,2,")
    assert 45_000 < json_size(page) <= 50_000 and page["data_truncated"]
    with pytest.raises(Limit, match="NEKT_REPLY_BYTES"):
        queries.execute(member, "select " + ", ".join(f"1 as column_{i}" for i in range(3000)))


def test_access_is_checked_on_every_page(people):
    load("raw.numbers", "from range(1500)")
    grant(people.member, "viewer", "raw")
    member, sql = access.for_user(people.member), "from raw.numbers"
    token = queries.execute(member, sql)["next_page_token"]
    load("raw.numbers", "select -1")
    assert queries.execute(member, sql, page_token=token)["data"][0] == [1000]
    for principal, page_token in (
        (access.for_user(people.owner), token),
        (member, token + "x"),
        (member, "../x"),
    ):
        with pytest.raises(Invalid):
            queries.execute(principal, sql, page_token=page_token)
    grant(people.member, "none", "raw")
    with pytest.raises(NotFound, match=r"raw\.numbers"):
        queries.execute(member.refreshed(), sql, page_token=token)
    for result in lake().folder("results").iterdir():
        result.unlink()
    with pytest.raises(NotFound, match="expired"):
        queries.execute(member, sql, page_token=token)


def test_a_listings_pages_end_when_a_table_is_lost(people, data, settings):
    settings.NEKT_REPLY_ROWS = 1
    grant(people.member, "viewer", "raw")
    token = queries.execute(access.for_user(people.member), "show tables")["next_page_token"]
    assert queries.execute(access.for_user(people.member), "show tables", page_token=token)["row_count"] == 1
    grant(people.member, "none", "raw")
    with pytest.raises(NotFound):
        queries.execute(access.for_user(people.member), "show tables", page_token=token)
