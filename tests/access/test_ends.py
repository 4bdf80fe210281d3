"""Grants, memberships and members that end."""

import io

import pytest
from django.core.management import CommandError, call_command

from tests.restrictions.helpers import ask, principal, restrict
from tests.support import PASSWORD, add_group, grant, new_token, post
from workspace import access
from workspace.actions import ends, grants, groups, lapses, links, members
from workspace.errors import Forbidden, Invalid, NotFound, Unauthenticated
from workspace.models import Event, Level, Workspace


def grant_for(days, holder, level, resource, actor=None):
    actor = actor or access.operator()
    grants.set_grant(actor, access.get_resource(actor, resource), holder, level, ends_at=days and ends.in_days(days))


def reached(who):
    return [table.name for table in access.tables(principal(who))]


@pytest.mark.parametrize("what", ["grant", "membership", "member"])
def test_an_end_holds_on_a_warm_cache_with_no_write_in_between(people, data, server, clock, client, what):
    group, operator = add_group("Sales", people.member), access.operator()
    grant_for(1 if what == "grant" else None, group, Level.VIEWER, "raw")
    if what == "membership":
        groups.set_end(operator, group, people.member, ends.in_days(1))
    elif what == "member":
        members.set_end(operator, people.member, ends.in_days(1))
    secrets = [new_token(people.member), new_token(people.member, tables=["raw.orders"])]
    client.force_login(people.member, "django.contrib.auth.backends.ModelBackend")

    def reads():
        replies = [post(server, secret, "execute_sql", sql_query="from raw.orders") for secret in secrets]
        return ["succeeded" in reply.text for reply in replies] + [
            client.get("/catalog/raw.orders/").status_code == 200
        ]

    clock(hours=23)
    assert reads() == reads() == [True] * 3
    revision = Workspace.get().revision
    clock(hours=1, seconds=1)
    assert reads() == [False] * 3 and Workspace.get().revision == revision
    lapses.clear()
    assert reads() == [False] * 3
    assert Event.objects.filter(action__in=["grant.end", "group.end_member", "member.deactivate"]).count() == 1


def test_a_scope_lasts_as_long_as_what_it_was_given(people, data, clock):
    user = people.member
    grant_for(1, user, Level.EDITOR, "raw.orders")
    grant_for(3, add_group("Long", user), Level.VIEWER, "raw.orders")
    grant_for(1, add_group("Short", user), Level.VIEWER, "raw.salaries")
    restrict(user, "raw.salaries", pay="hidden")
    grant(user, "viewer", "raw.customers")
    tables = ["raw.customers", "raw.orders", "raw.salaries"]
    reading, writing = new_token(user, tables=tables), new_token(user, tables=tables, read_only=False)
    clock(days=2)
    assert (reached(reading), reached(writing)) == (["customers", "orders"], ["customers"])
    assert ask(user, "from raw.salaries limit 1") == [[1, "a"]]
    clock(days=2)
    assert reached(reading) == ["customers"]


def test_what_has_ended_can_be_given_again_before_it_is_cleared_away(people, data, clock):
    group, operator = add_group("Sales", people.member), access.operator()
    grant_for(1, group, Level.EDITOR, "raw.orders")
    groups.set_end(operator, group, people.member, ends.in_days(1))
    members.set_end(operator, people.other, ends.in_days(1))
    secret = new_token(people.other)
    groups.change_members(operator, group, add=[people.member])  # this leaves the end as it is
    clock(days=2)
    grant(group, "viewer", "raw.orders")
    assert reached(people.member) == []
    groups.change_members(operator, group, add=[people.member])
    members.set_active(operator, people.other, True)
    lapses.clear()
    assert reached(people.member) == ["orders"] and principal(people.other).user.ends_at is None
    with pytest.raises(Unauthenticated):
        principal(secret)


def test_nobody_puts_off_their_own_end_and_an_owner_has_none(people, data):
    grant_for(1, add_group("Cover", people.member), Level.MANAGER, "raw")
    grant_for(2, people.member, Level.VIEWER, "raw.orders")
    for days in (None, 3):
        with pytest.raises(Forbidden, match="your own grant"):
            grant_for(days, people.member, Level.VIEWER, "raw.orders", principal(people.member))
    grant_for(1, people.member, Level.VIEWER, "raw.orders", principal(people.member))
    everyone = access.get_group("All")
    with pytest.raises(Forbidden, match="must end by"):
        grant_for(None, everyone, Level.VIEWER, "raw.orders", principal(people.member))
    grant_for(0.5, everyone, Level.VIEWER, "raw.orders", principal(people.member))
    grant_for(None, people.other, Level.VIEWER, "raw.orders", principal(people.member))
    members.set_end(principal(people.owner), people.admin, ends.in_days(1))
    for actor in (people.admin, people.member):
        with pytest.raises(Forbidden):
            members.set_end(principal(actor), people.admin, None)
    with pytest.raises(Invalid, match="cannot be an owner"):
        members.set_role(access.operator(), people.admin, "owner")
    with pytest.raises(Invalid, match="cannot have an end"):
        members.set_end(access.operator(), people.owner, ends.in_days(1))


def test_an_invitation_carries_groups_and_a_guests_end(people, data, clock):
    grant(group := add_group("Sales"), "viewer", "raw.orders")
    late, used = (
        links.invite(principal(people.admin), f"{name}@example.com", "member", [group], ends.in_days(2))
        for name in "ab"
    )
    guest = links.use_link(used.split("/")[-2], PASSWORD)
    assert reached(guest) == ["orders"]
    clock(days=3)
    assert not guest.is_current
    with pytest.raises(NotFound):
        links.use_link(late.split("/")[-2], PASSWORD)


def test_the_commands_set_ends_and_say_when_one_is_lifted(people, data, client):
    def command(*arguments):
        call_command(*arguments, stdout=(output := io.StringIO()))
        return output.getvalue()

    viewer = ["grant", "viewer", "raw.orders", "--user", "member@example.com"]
    assert "until 2999-01-31 21:00 UTC" in command(*viewer, "--until", "2999-01-31T18:00-03:00")
    command("setgroup", "Sales", "--add", "member@example.com", "--until", "2998-01-01")
    assert "until 2997-01-01 00:00 UTC" in command("setlimits", "member@example.com", "--until", "2997-01-01")
    client.force_login(people.owner, "django.contrib.auth.backends.ModelBackend")
    shown = client.get(f"/workspace/members/{people.member.pk}/").text
    assert all(f"{year}-01-" in shown for year in (2999, 2998, 2997))
    for url in ("/catalog/raw.orders/?tab=permissions", "/workspace/permissions/?by=data&pick=table:raw.orders"):
        assert "2999-01-31 21:00 UTC" in client.get(url).text
    for text, cause in [("soon", "not a time"), ("2020-01-01", "in the future"), ("", "not a time")]:
        with pytest.raises(CommandError, match=cause):
            command(*viewer, "--until", text)
    assert "lifts the end" in command(*viewer)
