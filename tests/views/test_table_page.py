"""A table's preview, profile, lineage and usage: each shows only what its reader may know."""

import re

import pytest

from tests.restrictions.helpers import restrict
from tests.support import grant, load
from workspace import access, queries
from workspace.actions import catalog, moves
from workspace.actions.pipelines import Draft
from workspace.models import Event
from workspace.pipelines import definitions
from workspace.queries import distributions

STAFF = """select range as id, ['Porto', 'Lisbon', 'it''s'][range % 3 + 1] as "home ""town\"\"",
    case when range < 90 then range * 10.0::double end as wage, date '2026-01-01' + range::int as hired, [range] as tags
    from range(120)"""
TOWN = 'home "town"'


@pytest.fixture
def staff(people):
    return load("hr.staff", STAFF)


def tab(client, user, name, table="hr.staff", **query):
    client.force_login(user)
    return client.get(f"/catalog/{table}/", {"tab": name, **query})


def test_the_preview_sorts_and_filters_the_whole_table(client, people, staff):
    def ids(**query):
        return [row[0] for row in tab(client, people.owner, "preview", **query).context["result"]["data"]]

    assert ids(order="wage", descending=1)[:2] == [89, 88]
    assert ids(order="id", column=[TOWN, "id", ""], test=["is", "from", "is"], value=["it's", "115", ""]) == [116, 119]
    assert ids(column=TOWN, test="contains", value="' or ''='") == []
    assert (ids(column="id", test="is", value="1.5"), ids(column="id", test="from", value="118.4")) == ([], [119])
    assert ids(column="hired", test="is", value="2026-01-02") == [1]
    assert ids(column="hired", test="is", value="2026-01-02 12:00") == []
    assert "is not one" in tab(client, people.owner, "preview", column="id", test="is", value="1) or (1").text
    assert len(ids(column="wage", test="null", value="")) == 30
    assert "soon" in tab(client, people.owner, "preview", column="hired", test="is", value="soon").context["problem"]


def test_a_preview_of_wide_rows_has_all_that_match(client, people):
    load("hr.notes", "select range as id, repeat('x', 5000) as note from range(30)")
    assert len(tab(client, people.owner, "preview", "hr.notes").context["result"]["data"]) == 30


def test_a_description_that_someone_changed_meanwhile_is_shown_before_it_is_replaced(client, people, staff):
    url = "/catalog/-/describe/in-place/?resource=hr.staff&column=wage"
    catalog.describe(access.operator(), staff, columns={"wage": "Theirs"})
    client.force_login(people.owner)
    refused = client.post(url, {"description": "Mine", "before": ""})
    assert refused.status_code == 400 and "Theirs" in refused.text and "Mine</textarea>" in refused.text
    assert ">Mine<" in client.post(url, {"description": "Mine", "before": "Theirs"}).text


def test_a_hidden_column_cannot_be_sorted_or_filtered_by_and_looks_missing(client, people, staff):
    restrict(people.member, "hr.staff", "id < 9", wage="hidden")
    for name in ("wage", "wege"):
        for query in ({"order": name}, {"column": name, "test": "from", "value": "50"}):
            assert (
                tab(client, people.member, "preview", **query).context["problem"] == f"hr.staff has no column '{name}'."
            )
    assert tab(client, people.member, "preview", order="id", descending=1).context["result"]["data"][0][0] == 8


def test_the_profile_counts_what_its_reader_sees(client, people, staff, monkeypatch):
    def profile(user):
        return {one.name: one for one in tab(client, user, "profile").context["profile"].columns}

    whole = profile(people.owner)
    assert (whole["wage"].nulls, whole["wage"].low, whole["wage"].high, whole["wage"].distinct) == (30, "0", "890", 90)
    assert [bar.rows for bar in whole["hired"].bins] == [10] * 12
    assert (whole["id"].bins[0].label, whole["wage"].bins[0].label) == ("0 to 9", "0 to 74")
    assert whole[TOWN].common == [("Lisbon", 40), ("Porto", 40), ("it's", 40)]
    assert Event.objects.first().action == "profile_table" and Event.objects.first().tables == ["hr.staff"]
    restrict(people.member, "hr.staff", "id < 40", wage="hidden", hired="null")
    seen = profile(people.member)
    assert "wage" not in seen and seen[TOWN].common[0] == ("Porto", 14) and seen["hired"].nulls == 40
    assert tab(client, people.other, "profile").status_code == 404
    monkeypatch.setattr(distributions, "SAMPLE_ROWS", 40)
    sampled = profile(people.owner)["id"]
    assert sampled.high == "119" and 0 < sum(bar.rows for bar in sampled.bins) < 120


def test_values_that_have_no_place_on_a_scale_do_not_break_the_profile(client, people):
    odd = """select (['nan', 'inf', '1', '2', '3', '4', '5', '6'])[range + 1]::double as a, null::int as b, 7 as c,
        (case when range = 0 then 'infinity' else '2026-01-0' || range end)::date as d, 1e308 * (range % 2 * 2 - 1) as e
        from range(8)"""
    load("hr.odd", odd)
    load("hr.empty", f"from ({odd}) limit 0")
    a, b, c, d, e = tab(client, people.owner, "profile", "hr.odd").context["profile"].columns
    assert (sum(bar.rows for bar in a.bins), b.nulls, c.common, d.high, e.bins) == (6, 8, [("7", 8)], "infinity", [])
    assert (a.low, a.high) == ("1", "6") and d.bins == [(f"2026-01-0{day}", 1) for day in range(1, 8)]
    assert tab(client, people.owner, "profile", "hr.empty").context["profile"].row_count == 0


def test_lineage_stops_at_what_is_hidden(client, people, staff):
    owner = access.for_user(people.owner)
    definitions.save_query(owner, Draft("Secret step", "hr", "secret"), "from hr.staff", "duckdb")
    load("hr.middle")
    definitions.save_query(
        owner, Draft("Open step", "hr", "report"), "from hr.staff join hr.middle using (id)", "duckdb"
    )
    for name in ("staff", "middle", "report"):
        grant(people.member, "viewer", f"hr.{name}")
    assert "Secret step" in tab(client, people.owner, "lineage").text
    seen = tab(client, people.member, "lineage").text
    assert "Open step" in seen and "hr.report" in seen and "ecret" not in seen and "Version 1" not in seen
    [marked] = re.findall(r'class="node here">\s*<p title="(.+?)"', seen)
    assert marked == "hr.staff"


def test_managers_see_who_used_a_table_but_not_their_sql_nor_the_users_of_its_names_last_owner(client, people, staff):
    def read(user, *tables):
        with queries.audited(access.for_user(user, "mcp"), "execute_sql", queries.Call(sql="private", tables=tables)):
            pass

    def users(table):
        return [use[:3] for use in tab(client, people.other, "usage", table).context["page"]]

    other = load("hr.função")
    grant(people.other, "manager", "hr")
    grant(people.member, "editor", "hr")
    read(people.member, "hr.staff", "hr.função")
    read(people.member, "hr.staff")
    read(people.admin, "hr.staff_2")
    assert (users("hr.staff"), users("hr.função")) == ([("member@example.com", 2, 0)], [("member@example.com", 1, 0)])
    assert "private" not in tab(client, people.other, "usage").text
    assert tab(client, people.member, "usage").context["tab"] == "columns"
    catalog.delete(access.operator(), staff)
    moves.rename(access.operator(), other, "staff")
    assert users("hr.staff") == []
