"""Random tables, grants, groups, attributes, scopes and reloads, against a second statement of the rules."""

import copy
import datetime
import hashlib
import operator
import random
import re

import pytest

from tests.restrictions.helpers import principal, restrict, set_attribute
from tests.support import add_group, add_user, grant, load, new_token
from workspace import access, queries
from workspace.actions import groups, settings
from workspace.errors import Invalid, NotFound
from workspace.models import ScopeEntry, Workspace

ORDER = ["hidden", "null", "redact", "year", "month", "domain", "last4", "hash", "clear"]
FITS = {"VARCHAR": ["redact", "domain", "last4", "hash"], "DATE": ["year", "month"], "INTEGER": []}
VALUES = {
    "VARCHAR": ["EU", "US", "o'hara", "u0@example.com", "u1@example.com", "4111111111111111", "@", "", "7"],
    "INTEGER": [-1, 0, 1, 2, 7],
    "DATE": [datetime.date(2025, 12, 31), datetime.date(2026, 1, 1), datetime.date(2026, 2, 14)],
}
SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

# The rules. A table is ({column: type}, rows). A grant is (filter, masks, the columns that it was saved with).


class Unfit(Exception):
    pass


def typed(text, kind):
    try:
        return {"VARCHAR": str, "INTEGER": int, "DATE": datetime.date.fromisoformat}[kind](text)
    except ValueError:
        raise Unfit from None


def holds(test, row, types, attributes):
    """True, False or None, as in SQL. Every part is looked at, so one that does not fit spoils the whole."""
    if test[0] == "not":
        return {True: False, False: True, None: None}[holds(test[1], row, types, attributes)]
    if test[0] in ("and", "or"):
        found, decides = [holds(part, row, types, attributes) for part in test[1:]], test[0] == "or"
        return decides if decides in found else None if None in found else not decides
    sign, column, *operands = test
    if column not in types:
        raise Unfit
    values = []
    for operand in operands:
        texts = attributes.get(operand[1:]) if operand.startswith(":") else [operand]
        if not texts or (len(texts) > 1 and sign in (*SIGNS, "between")):
            raise Unfit
        values += [typed(text, types[column]) for text in texts]
    if sign == "is null":
        return row[column] is None
    if (cell := row[column]) is None:
        return None
    if sign == "between":
        return values[0] <= cell <= values[1]
    return SIGNS[sign](cell, values[0]) if sign in SIGNS else (cell in values) == (sign != "<>")


def state(rule, column):
    _, masks, known = rule
    return masks.get(column, "hidden" if masks and column not in known else "clear")


def admits(rule, row, types, attributes):
    test, masks, _ = rule
    if any(
        column not in types or mask not in ["hidden", "null", *FITS[types[column]]] for column, mask in masks.items()
    ):
        return False
    try:
        return test is None or holds(test, row, types, attributes) is True
    except Unfit:
        return False


def masked(value, mask):
    if value is None or mask in ("null", "hidden"):
        return None
    if mask in ("year", "month"):
        return str(value.replace(day=1, month=1 if mask == "year" else value.month))
    if mask == "hash":
        return hashlib.sha256((Workspace.get().mask_key + value).encode()).hexdigest()[:32]
    if mask == "last4" and len(value) > 4:
        return "****" + value[-4:]
    if mask == "domain" and re.fullmatch(r"\w+@\w+\.\w+", value):
        return "****" + value[value.index("@") :]
    return (str(value) if isinstance(value, datetime.date) else value) if mask == "clear" else "****"


def view(table, *sources):
    """A source is (grants, attributes). Within one the best state wins; between two, the worst."""
    types, rows = table
    columns = [c for c in types if all(any(state(rule, c) != "hidden" for rule in rules) for rules, _ in sources)]
    shown = []
    for row in rows:
        admitting = [[rule for rule in rules if admits(rule, row, types, held)] for rules, held in sources]
        if all(admitting):
            best = [[max((state(rule, c) for rule in rules), key=ORDER.index) for rules in admitting] for c in columns]
            shown.append(
                [masked(row[c], min(states, key=ORDER.index)) for c, states in zip(columns, best, strict=True)]
            )
    return columns, shown


WHOLE = (None, {}, [])

# The random workspace.


def sql_of(value):
    return (
        "null" if value is None else value if str(value).startswith(":") else "'" + str(value).replace("'", "''") + "'"
    )


def text_of(test):
    if test[0] == "not":
        return f"not ({text_of(test[1])})"
    if test[0] in ("and", "or"):
        return f" {test[0]} ".join(f"({text_of(part)})" for part in test[1:])
    sign, column, *operands = test
    listed = (" and " if sign == "between" else ", ").join(map(sql_of, operands))
    return f"{column} {sign} " + (f"({listed})" if sign == "in" else listed)


def random_test(chance, types, depth=2):
    if depth and chance.random() < 0.45:
        word = chance.choice(["and", "or", "or", "not"])
        return (word, *(random_test(chance, types, depth - 1) for _ in range(1 if word == "not" else 2)))
    if chance.random() < 0.2 and "id" in types:
        return ("=", "id", str(chance.randrange(5)))  # so few rows that they go in a patch
    column, sign = chance.choice(list(types)), chance.choice(["=", "=", "<>", "in", "between", "is null", *SIGNS])
    own = {"VARCHAR": [":region", ":email"], "INTEGER": [":level"], "DATE": [":since"]}[types[column]]
    pool = [*map(str, VALUES[types[column]]), *own, *own]
    return (sign, column, *(chance.choice(pool) for _ in range({"is null": 0, "in": 3, "between": 2}.get(sign, 1))))


class World:
    def __init__(self, chance):
        self.chance, self.users = chance, [add_user(f"u{number}") for number in range(3)]
        self.groups = {add_group(f"G{number}", *self.users[number:]): set(self.users[number:]) for number in range(3)}
        self.grants, self.on_layer, self.tokens, self.strict = {}, set(), [], False
        self.attributes = {user: {"email": [user.email]} for user in self.users}
        self.types = {"id": "INTEGER", "a": "VARCHAR", "b": "VARCHAR", "c": "DATE", "d": "INTEGER"}
        self.reload()
        for _ in range(6):
            self.change_attribute()

    def reload(self):
        chance, types = self.chance, list(self.types.items())
        chance.shuffle(types)
        self.types = dict(types)
        if chance.random() < 0.4:
            name = chance.choice("abcde")
            if name in self.types and chance.random() < 0.5:
                del self.types[name]
            else:
                self.types[name] = chance.choice(list(FITS))
        self.rows = [
            {name: chance.choice([None, *VALUES[kind]]) for name, kind in self.types.items()} | {"id": number}
            for number in range(45)
        ]
        rows = ", ".join(
            "(" + ", ".join(f"{sql_of(row[c])}::{t}" for c, t in self.types.items()) + ")" for row in self.rows
        )
        load("crm.t", f"from (values {rows}) t({', '.join(self.types)})")

    def restrict(self):
        chance, holder = self.chance, self.chance.choice([*self.users, *self.groups])
        test = random_test(chance, self.types) if chance.random() < 0.75 else None
        chosen = chance.sample(list(self.types), min(len(self.types) - 1, chance.randrange(0 if test else 1, 4)))
        masks = {column: chance.choice(["hidden", "null", *FITS[self.types[column]] * 2]) for column in chosen}
        restrict(holder, "crm.t", text_of(test) if test else "", **masks)
        self.grants[holder] = (test, masks, list(self.types))

    def grant_whole(self):
        holder = self.chance.choice(self.users)
        if self.chance.random() < 0.5:
            grant(holder, self.chance.choice(["viewer", "editor"]), "crm.t")
            self.grants[holder] = WHOLE
        else:
            grant(holder, "none" if holder in self.on_layer else "viewer", "crm")
            self.on_layer ^= {holder}

    def revoke(self):
        holder = self.chance.choice([*self.users, *self.groups])
        grant(holder, "none", "crm.t")
        grant(holder, "none", "crm")
        self.grants.pop(holder, None)
        self.on_layer.discard(holder)

    def change_group(self):
        group, user = self.chance.choice(list(self.groups)), self.chance.choice(self.users)
        groups.change_members(access.operator(), group, **{"remove" if user in self.groups[group] else "add": [user]})
        self.groups[group] ^= {user}

    def change_attribute(self):
        user, name = self.chance.choice(self.users), self.chance.choice(["region", "level", "since"])
        pool = {"region": ["EU", "US", "o'hara"], "level": ["1", "2", "7", "high"], "since": ["2026-01-01", "soon"]}[
            name
        ]
        self.attributes[user][name] = self.chance.sample(pool, self.chance.choice([0, 1, 1, 1, 1, 2]))
        set_attribute(user, name, *self.attributes[user][name])

    def make_token(self):
        user = self.chance.choice(self.users)
        if (source := self.source(user))[0]:
            user.refresh_from_db()
            self.tokens = [*self.tokens[-1:], (new_token(user, tables=["crm.t"]), user, copy.deepcopy(source))]

    def switch_strict(self):
        self.strict = not self.strict
        settings.change_settings(access.operator(), strict_scopes=self.strict)

    def source(self, user):
        holders = [user, *(group for group, inside in self.groups.items() if user in inside)]
        rules = [self.grants[holder] for holder in holders if holder in self.grants]
        return [*rules, WHOLE] if user in self.on_layer else rules, self.attributes[user]

    def check(self, secret, *sources):
        caller = principal(secret)
        if not all(rules for rules, _ in sources):
            with pytest.raises(NotFound):
                queries.execute(caller, "from crm.t")
            return
        columns, rows = view((self.types, self.rows), *sources)
        if not columns:
            with pytest.raises(Invalid, match="no column that you may see"):
                queries.execute(caller, "from crm.t")
            return
        result = queries.execute(caller, "from crm.t")
        assert (result["columns"], result["column_types"]) == (columns, [self.types[column] for column in columns])
        assert sorted(result["data"], key=repr) == sorted(rows, key=repr)
        assert ("restricted" in result) == any(WHOLE not in rules for rules, _ in sources)


@pytest.mark.parametrize("seed", range(3))
def test_every_cell_is_as_the_rules_say(db, seed):
    world = World(chance := random.Random(seed))
    secrets = {user: new_token(user) for user in world.users}
    steps = [world.restrict] * 7 + [world.change_attribute, world.revoke, world.make_token] * 2
    steps += [world.reload, world.grant_whole, world.change_group, world.switch_strict]
    for _ in range(30):
        chance.choice(steps)()
        for user, secret in secrets.items():
            world.check(secret, world.source(user))
        stale = {entry.token_id for entry in access.stale(ScopeEntry.objects.all())}
        for secret, user, frozen in world.tokens:
            now, table = world.source(user), (world.types, world.rows)
            world.check(secret, frozen, *([now] if world.strict else []))
            if view(table, frozen) != view(table, frozen, now):
                assert principal(secret).token.pk in stale
            if frozen == now:
                assert principal(secret).token.pk not in stale
