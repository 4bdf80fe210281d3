"""Each rule of restricted grants, with the faults that other products have shipped."""

import pytest

from tests.restrictions.helpers import CUSTOMERS, ask, ids, principal, restrict, set_attribute
from tests.support import add_group, grant, load, new_token
from workspace import access, queries
from workspace.access import limits, restrictions
from workspace.actions import attributes, grants, previews, settings, tokens
from workspace.errors import Forbidden, Invalid, NotFound
from workspace.models import Level, ScopeEntry, Token

EMAILS = "select id, email from crm.customers order by id"


def test_a_clear_grant_on_some_rows_unmasks_only_those(people, customers):
    restrict(add_group("Europe", people.member), "crm.customers", "region = 'EU'")
    restrict(add_group("Support", people.member), "crm.customers", email="domain", pay="hidden")
    assert ask(people.member, "select id, email, pay from crm.customers order by id") == [
        [1, "ana@example.com", 918273],
        [2, "****@example.org", None],
        [3, None, 102938],
        [4, "****", None],
    ]
    assert ask(people.member, "select id from crm.customers where email = 'bo@example.org' or pay = 564738") == []


def test_masks_follow_a_columns_name_and_not_its_place(people, customers):
    restrict(people.member, "crm.customers", email="redact", pay="hidden")
    load("crm.customers", f"select pay, email as EMAIL, born, owner, region, name, id from ({CUSTOMERS})")
    result = queries.execute(principal(people.member), "from crm.customers where id = 1")
    assert result["data"] == [["****", "1990-05-17", "member@example.com", "EU", "Ana", 1]]


def test_every_mask_keeps_the_type_and_null_and_redacts_what_is_short_or_malformed(people):
    texts = "['4111 1111 1111 1234', 'é@例え.jp', 'a@b.c, secret', '1234', '', null]"
    load(
        "crm.all",
        f"""select t as a, t as b, t as c, t as d, md5(t)::uuid as e, [t] as f,
            if(t is null, null, timestamptz '2026-02-14 23:30:00-03') as g, if(t is null, null, date '2026-02-14') as h
            from unnest({texts}) u(t)""",
    )
    load("crm.other", "select '1234' as code")
    restrict(
        people.member, "crm.all", a="last4", b="domain", c="redact", d="hash", e="hash", f="null", g="month", h="year"
    )
    restrict(people.member, "crm.other", code="hash")
    whole, masked = (queries.execute(principal(user), "from crm.all") for user in (people.owner, people.member))
    assert masked["column_types"] == whole["column_types"]
    a, b, c, d, e, f, g, h = zip(*masked["data"], strict=True)
    assert a == ("****1234", "****え.jp", "****cret", "****", "****", None)
    assert b == ("****", "****@例え.jp", "****", "****", "****", None)
    assert (set(c), set(f), set(h), g[0][:10]) == ({"****", None}, {None}, {"2026-01-01", None}, "2026-02-01")
    assert len(set(d)) == len(set(e)) == 6 and not set(e[:-1]) & {row[4] for row in whole["data"]}
    assert ask(people.member, "select count(*) from crm.all join crm.other on d = code") == [[1]]
    assert ask(people.member, "select count(*) from crm.all where d = left(sha256('1234'), 32)") == [[0]]


@pytest.mark.parametrize("rows", ["id = :key", "not id = :key", "id <> :key or id > 0", "id not in (:key, 9)"])
def test_a_missing_or_mistyped_attribute_admits_no_row(people, customers, rows):
    restrict(people.member, "crm.customers", rows)
    for values in ([], ["1 or true"], ["1.5"], ["99999999999"], ["1", "x"]):
        set_attribute(people.member, "key", *values)
        assert ids(people.member) == []
    set_attribute(people.member, "key", "1")
    assert ids(people.member)


def test_an_attribute_is_a_value_and_never_sql(people, customers):
    restrict(people.member, "crm.customers", "region = :region")
    set_attribute(people.member, "region", "x') OR ('1'='1", "US")
    assert ids(people.member) == [2]


def test_two_groups_with_the_same_rule_give_each_row_once(people, customers):
    for name in ("One", "Two"):
        restrict(add_group(name, people.member), "crm.customers", "owner = :email", pay="null")
    assert ask(people.member, "select id, pay from crm.customers") == [[1, None]]


@pytest.mark.parametrize("source", ["admin", "layer", "editor", "starter"])
def test_any_unrestricted_source_gives_the_whole_table_and_the_change_says_so(people, customers, source):
    user = people.member
    restrict(add_group("Europe", user), "crm.customers", "region = 'EU'", pay="hidden")
    assert ids(user) == [1, 3]
    proposal = {
        "admin": previews.set_role(user, "admin"),
        "layer": previews.set_grant(customers.layer, access.get_group("All"), Level.VIEWER),
        "editor": previews.set_grant(customers, user, Level.EDITOR),
        "starter": previews.set_plan("starter"),
    }[source]
    [notice] = proposal.make(access.operator()).notices
    assert notice.startswith("member@example.com sees the whole of crm.customers") and source in notice.lower()
    result = queries.execute(principal(user), "select count(pay) from crm.customers")
    assert (result["data"], "restricted" in result) == ([[4]], False)


def test_saving_a_restriction_names_those_whom_it_does_not_hold(people, customers):
    group = add_group("Europe", people.admin, people.member, people.other)
    restrict(people.other, "crm.customers", "region = 'US'")
    rule = restrictions.make(customers, "region = 'EU'")
    impact = previews.set_grant(customers, group, Level.VIEWER, rule).make(access.operator())
    assert {(one.user, one.how) for one in impact.lifted} == {(people.admin, "whole"), (people.other, "wider")}
    wider = restrictions.make(customers, "region is not null", [("email", restrictions.parse_mask("domain"))])
    trial, _ = previews.set_grant(customers, group, Level.VIEWER, wider).attempt(access.operator(), lambda _: False)
    assert ("More rows", "email: clear → domain") in [one.changes for one in trial.lifted if one.user == people.member]
    assert (ids(people.admin), ids(people.member)) == ([1, 2, 3, 4], [1, 3])


def test_an_edited_filter_or_attribute_is_never_served_from_a_cache_or_a_later_page(people, customers, agent, settings):
    settings.NEKT_REPLY_ROWS = 1
    restrict(people.member, "crm.customers", "region = :region")
    set_attribute(people.member, "region", "EU", "US")
    caller, sql = agent(people.member), "select id from crm.customers, range(2) order by id desc"
    changes = [
        (lambda: set_attribute(people.member, "region", "US"), 2),
        (lambda: restrict(people.member, "crm.customers", "id in (1, 2, 4)"), 4),
        (lambda: restrict(people.member, "crm.customers", "id = 1"), 1),
    ]
    for change, first in changes:
        token = caller.ok("execute_sql", sql_query=sql)["next_page_token"]
        assert caller.ok("execute_sql", sql_query=sql, page_token=token)["restricted"] == ["crm.customers"]
        change()
        assert caller.code("execute_sql", sql_query=sql, page_token=token) == "not_found"
        assert caller.rows(sql) == [[first]]


def test_pages_of_the_whole_table_end_when_it_becomes_restricted(people, customers, settings):
    settings.NEKT_REPLY_ROWS = 1
    grant(people.member, "viewer", "crm.customers")
    token = queries.execute(principal(people.member), EMAILS)["next_page_token"]
    restrict(people.member, "crm.customers", email="null")
    with pytest.raises(NotFound, match="has changed"):
        queries.execute(principal(people.member), EMAILS, page_token=token)


def test_a_column_that_goes_or_changes_shuts_the_grant_and_a_new_one_is_hidden_until_reviewed(
    people, customers, client
):
    restrict(people.member, "crm.customers", "region = 'EU'", email="domain")
    restrict(people.other, "crm.customers", "id > 2")
    client.force_login(people.owner, "django.contrib.auth.backends.ModelBackend")
    for sql, cause in [("* exclude (region)", "no column &#x27;region"), ("* replace (1 as email)", "does not fit")]:
        load("crm.customers", f"select {sql} from ({CUSTOMERS})")
        assert ids(people.member) == []
        assert cause in client.get("/catalog/crm.customers/?tab=permissions").text
    load("crm.customers", f"select *, 'secret' as ssn from ({CUSTOMERS})")
    assert "Needs a review" in client.get("/catalog/crm.customers/?tab=permissions").text
    assert ask(people.other, "select distinct ssn from crm.customers") == [["secret"]]  # that grant masks nothing
    with pytest.raises(Invalid, match="ssn"):
        ask(people.member, "select ssn from crm.customers")
    restrict(people.member, "crm.customers", "region = 'EU'", email="domain")
    assert ask(people.member, "select distinct ssn from crm.customers") == [["secret"]]


def test_who_may_restrict_hash_and_set_attributes(people, customers):
    grant(people.member, "manager", "crm")
    grant(people.other, "editor", "crm")
    manager, group = principal(people.member), add_group("Support")
    restrict(group, "crm.customers", "id = 1", manager, email="domain")
    with pytest.raises(Forbidden, match="needs Manager"):
        restrict(group, "crm.customers", "id = 2", principal(people.other))
    with pytest.raises(Forbidden, match="hash"):
        restrict(group, "crm.customers", "", manager, email="hash")
    restrict(group, "crm.customers", "", principal(people.admin), email="hash")
    restrict(group, "crm.customers", "id = 2", manager, email="hash")  # keeping it is not choosing it
    restrict(people.member, "crm.customers", "id = 1")
    with pytest.raises(Forbidden, match="your own grant"):
        grants.set_grant(manager, customers, people.member, Level.VIEWER)
    for actor in (manager, principal(new_token(people.admin))):
        with pytest.raises(Forbidden):
            attributes.set_attribute(actor, people.member, "region", ["EU"])
    attributes.set_attribute(principal(people.admin), people.member, "Region", ["EU"])
    assert people.member.attributes == {"region": ["EU"]}


def test_only_a_viewer_grant_on_a_table_is_restricted(people, customers):
    rule = restrictions.make(customers, "id = 1")
    for resource, level in [(customers, Level.EDITOR), (customers.layer, Level.VIEWER)]:
        with pytest.raises(Invalid, match="can be restricted"):
            grants.set_grant(access.operator(), resource, people.member, level, rule)


def test_a_scope_freezes_the_restriction_and_is_stale_only_while_it_gives_more(people, customers):
    def stale():
        return [entry.excess for entry in access.stale(ScopeEntry.objects.all())]

    restrict(people.member, "crm.customers", "region = :region")
    set_attribute(people.member, "region", "EU")
    secret = new_token(people.member, tables=["crm.customers"])
    set_attribute(people.member, "region", "EU", "US")
    assert (ids(secret), stale()) == ([1, 3], [])
    grant(people.other, "manager", "crm.customers")
    with pytest.raises(NotFound):
        tokens.remove_from_scope(principal(people.other), Token.objects.get(), customers)
    impact = previews.set_attribute(people.member, "region", ["US"]).make(access.operator())
    assert (ids(secret), stale(), len(impact.stale), len(impact.losses)) == (
        [1, 3],
        ["reads more rows or columns of"],
        1,
        1,
    )
    restrict(people.member, "crm.customers", "id < 3", email="redact")
    settings.change_settings(access.operator(), strict_scopes=True)
    assert ask(secret, EMAILS) == [[1, "****"]]
    tokens.remove_from_scope(principal(people.other), Token.objects.get(), customers)
    assert stale() == []


def test_reasons_cover_rows_and_columns_and_name_nothing_hidden_from_their_reader(people, customers):
    restrict(add_group("Support", people.member), "crm.customers", "region = :region", email="domain", pay="hidden")
    restrict(people.member, "crm.customers", "pay > 900000", pay="hidden")
    set_attribute(people.member, "region", "EU")
    grant(people.other, "manager", "crm")

    def told(reader):
        shown = limits.explained(principal(reader), access.explain(principal(people.member), customers))
        return [sentence for reason in shown["reasons"] for sentence in reason["details"]]

    assert told(people.member) == [
        "Only some rows show through a direct grant.",
        "Rows show through group Support where region = :region, with :region as EU.",
        "email is masked through group Support: only the domain shows.",
    ]
    assert "pay is hidden through group Support." in told(people.admin)
    assert "Rows show through group Support where region = :region." in told(people.other)  # a Manager gets no values


def test_a_filter_that_would_give_a_masked_value_away_is_withheld(people, customers):
    restrict(people.member, "crm.customers", "email = 'ana@example.com'", email="null")
    member = principal(people.member)
    assert "ana@" not in str(limits.explained(member, access.explain(member, customers)))


def test_a_new_column_is_hidden_also_when_its_name_folds_to_a_reviewed_one(people):
    load("crm.odd", 'select 1 as "É", 2 as "straße", 3 as note')
    restrict(people.member, "crm.odd", note="null")
    load("crm.odd", 'select 1 as "É", 2 as "straße", 3 as NOTE, 4 as "é", 5 as strasse')
    assert ask(people.member, "from crm.odd") == [[1, 2, None]]


def test_joining_a_restricted_group_says_so_when_the_restriction_does_not_hold(people, customers):
    restrict(group := add_group("Europe"), "crm.customers", "region = 'EU'")
    grant(people.member, "viewer", "crm")
    assert (
        "the whole of crm.customers"
        in previews.change_members(group, [people.member]).make(access.operator()).notices[0]
    )
