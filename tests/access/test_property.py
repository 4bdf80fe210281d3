"""Random histories, against a short and independent statement of the rules."""

import random
import re
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.test import Client
from django.utils import timezone

from tests.support import add_group, add_user, load, new_token
from workspace import access
from workspace.actions import lapses, members, previews, settings, volumes
from workspace.models import Group, Level, Token

LAYERS = ["a", "b"]
TABLES = ["a.t1", "a.t2", "b.t3"]
VOLUMES = ["a/v1", "b/v2"]
RESOURCES = LAYERS + TABLES + VOLUMES
GROUPS = ["g1", "g2"]
LEVELS = ["none", "viewer", "editor", "manager"]


class Rules:
    def __init__(self, users):
        self.admins, self.inactive, self.memberships = set(), set(), set()
        self.grants, self.starter, self.users = {}, False, users
        self.ends = {}  # by the key of a grant or a membership

    def let_time_pass(self):
        for key in [key for key, at in self.ends.items() if at and at <= timezone.now()]:
            del self.ends[key]
            self.grants.pop(key, None)
            self.memberships.discard(key)

    def level(self, user, resource):
        if user in self.inactive:
            return 0
        if user in self.admins or self.starter:
            return 3
        holders = {user, "All"} | {group for member, group in self.memberships if member == user}
        return max(self.grants.get((holder, place), 0) for holder in holders for place in (resource, resource[0]))

    def listing(self, user):
        reached = {one: LEVELS[level] for one in RESOURCES if (level := self.level(user, one))}
        return {one[0]: "none" for one in reached} | reached

    def everything(self):
        return {(user, one): self.level(user, one) for user in self.users for one in RESOURCES}


def take_away(rules, proposal, edit):
    """The preview changes nothing, and says exactly what the change then does."""
    operator, before = access.operator(), rules.everything()
    stale_before = {(t.user.email, str(e.table)) for t in Token.objects.live() for e in access.stale(t.scope.all())}
    revision = access.operator().workspace.revision
    preview, _ = proposal.attempt(operator, lambda impact: False)
    assert access.operator().workspace.revision == revision
    assert proposal.attempt(operator, lambda impact: impact.fingerprint == preview.fingerprint)[1]
    edit()
    after = rules.everything()
    told = {(effect.user.email, str(effect.resource)): effect for effect in preview.effects}
    for (user, one), effect in told.items():
        assert (effect.before.level, effect.after.level) == (before[user, one], after[user, one])
    for (user, one), level in after.items():
        if level < before[user, one]:
            effect = next(e for e in (told.get((user, one)), told.get((user, one[0]))) if e and e.loses)
            kept = [reason.level for reason in effect.inside if str(reason.on) == one]
            assert level == max([effect.after.level, *kept])
    scopes = {(t.user.email, str(e.table)) for t in Token.objects.live() for e in t.scope.all()}
    newly_stale = {pair for pair in scopes if not after[pair]} - stale_before
    assert {(entry.token.user.email, str(entry.table)) for entry in preview.stale} == newly_stale


def step(chance, rules, users):
    operator = access.operator()
    email, name = chance.choice(list(users)), chance.choice(GROUPS)
    user, group, roll = users[email], Group.objects.get(name=name), chance.random()
    end = chance.choice([None, timezone.now() + timedelta(days=chance.randint(0, 3), hours=12)])
    if roll < 0.62:
        key = (chance.choice([email, name, name, "All"]), chance.choice(RESOURCES))
        if held := [one for one, level in rules.grants.items() if level and chance.random() < 0.12]:
            key, level = held[0], 0
        else:
            level = chance.randint(1, 3)
        holder = users.get(key[0]) or Group.objects.get(name=key[0])
        rules.ends[key] = end
        proposal = previews.set_grant(access.get_resource(operator, key[1]), holder, Level(level), ends_at=end)
        take_away(rules, proposal, lambda: rules.grants.update({key: level}))
    elif roll < 0.8 and (email, name) in rules.memberships:
        take_away(rules, previews.remove_member(group, user), lambda: rules.memberships.remove((email, name)))
    elif roll < 0.8:
        previews.change_members(group, [user], ends_at=end).make(operator)
        rules.ends[email, name] = end
        rules.memberships.add((email, name))
    elif roll < 0.85:

        def forget():
            rules.memberships = {pair for pair in rules.memberships if pair[1] != name}
            rules.grants = {key: level for key, level in rules.grants.items() if key[0] != name}

        take_away(rules, previews.delete_group(group), forget)
        add_group(name)
    elif roll < 0.9 or rules.admins:
        email = min(rules.admins, default=email)
        rules.admins ^= {email}
        members.set_role(operator, users[email], "admin" if email in rules.admins else "member")
    elif roll < 0.95 and not rules.starter:
        if reached := [table for table in TABLES if rules.level(email, table)]:
            new_token(user, tables=reached)
    else:
        Token.objects.filter(scoped=True).delete()
        rules.starter = not rules.starter
        settings.set_plan(operator, "starter" if rules.starter else chance.choice(["growth", "custom"]))


def on_pages(client):
    rows = "".join(client.get(f"/catalog/?tab={kind}").text for kind in ("layers", "tables", "volumes"))
    found = re.findall(r'<th scope="row".*?">([^<>]+)</a>\s*</th>.*?>(Viewer|Editor|Manager|In part)<', rows, re.S)
    return {name: level.lower().replace("in part", "none") for name, level in found}


@pytest.mark.parametrize("seed", range(3))
def test_tools_rest_and_pages_agree_with_the_rules(agent, clock, seed):
    chance = random.Random(seed)
    for name in TABLES:
        load(name)
    for name in VOLUMES:
        volumes.create_volume(access.operator(), name)
    for name in GROUPS:
        add_group(name)
    users = {user.email: user for user in map(add_user, ("u1", "u2", "u3"))}
    rules, callers = Rules(users), {}
    for email, user in users.items():
        secret = new_token(user, api_access=True)
        callers[email] = agent(secret), Client(headers={"Authorization": f"Bearer {secret}"})
        callers[email][1].force_login(user, "django.contrib.auth.backends.ModelBackend")
        Session.objects.update(expire_date=timezone.now() + timedelta(days=60))
    for _ in range(30):
        step(chance, rules, users)
        email = chance.choice(list(users))
        if chance.random() < 0.3:
            callers[email][0].ok("list_tables")  # so that the ends below meet a warm cache
            clock(days=1)
            rules.let_time_pass()
            if chance.random() < 0.3:
                lapses.clear()
        (tools, client), expected, kinds = (
            callers[email],
            rules.listing(email),
            ("layers", "tables", "volumes"),
        )
        assert {one["name"]: one["level"] for kind in kinds for one in tools.ok(f"list_{kind}")[kind]} == expected
        for path, key in (("/api/v1/{}/", "name"), ("/api/v1/access/?kind={}", "resource")):
            listed = [one for kind in kinds for one in client.get(path.format(kind)).json()["results"]]
            assert {one[key]: one["level"] for one in listed} == expected
        assert on_pages(client) == expected
        one, pair = chance.choice(RESOURCES), chance.sample(TABLES, 2)
        assert tools.call("explain_access", resource=one).get("level") == expected.get(one)
        refusal = None if expected.keys() >= set(pair) else "not_found"
        assert tools.code("execute_sql", sql_query=f"from {pair[0]}, {pair[1]}") == refusal
