"""Random loads, appends, merges, rollbacks, renames, deletes and undeletes, against lists in memory."""

import copy
import json
import random
from dataclasses import dataclass, field

import duckdb
import pytest
from django.utils import timezone

from tests.history import steps
from tests.support import grant, run_script
from workspace import access, queries
from workspace.actions import catalog, integrity, retention, storage
from workspace.errors import Refusal
from workspace.models import Garbage, Table, lake

NAMES = ["a.x", "a.y", "b.x"]
KINDS = {
    "load": 2,
    "append": 7,
    "merge": 4,
    "rollback": 3,
    "rename": 1,
    "delete": 1,
    "undelete": 2,
    "describe": 1,
    "compact": 2,
}


@dataclass
class Plain:
    """A table: its rows and description in each version."""

    versions: list = field(default_factory=list)

    def add(self, rows, description=None):
        self.versions.append([rows, self.description if description is None else description])

    @property
    def rows(self):
        return self.versions[-1][0] if self.versions else []

    @property
    def description(self):
        return self.versions[-1][1] if self.versions else ""


def merged(old, new):
    waiting, rows = dict(new), []
    for key, value in old:
        if key in waiting:
            rows.append([key, waiting.pop(key)])
        elif key not in dict(new):
            rows.append([key, value])
    return rows + [list(row) for row in waiting.items()]


def expected(state, kind, name, argument):
    """The state after a step, or None if it is to be refused."""
    tables, trash = state = copy.deepcopy(state)
    table = tables.get(name)
    if kind in ("load", "append", "merge"):
        table = tables.setdefault(name, Plain())
        if kind == "merge" and len(dict(argument)) < len(argument):
            return None
        table.add({"load": argument, "append": table.rows + argument, "merge": merged(table.rows, argument)}[kind])
    elif kind == "undelete":
        found = [entry for entry in trash if entry[0] == name]
        if table or not found:
            return None
        tables[name] = trash.pop(max(at for at, entry in enumerate(trash) if entry[0] == name))[1]
    elif kind == "compact":
        pass
    elif table is None:
        return None
    elif kind == "rollback":
        number = len(table.versions) - 1 if argument is None else argument
        if not 1 <= number < len(table.versions):
            return None
        table.add(*table.versions[number - 1])
    elif kind == "rename":
        if argument in tables:
            return None
        tables[argument] = tables.pop(name)
    elif kind == "delete":
        trash += [] if argument else [(name, table)]
        del tables[name]
    else:
        table.versions[-1][1] = argument
    return state


def choose(chance, state):
    [kind] = chance.choices(list(KINDS), list(KINDS.values()))
    likely = [name for name, _ in state[1]] if kind == "undelete" else list(state[0])
    name = chance.choice(likely if likely and chance.random() < 0.8 else NAMES)
    # A fraction now and then widens the column, which rewrites every file.
    rows = [
        [chance.randrange(15), chance.randrange(99) + (chance.random() < 0.03) / 2] for _ in range(chance.randint(1, 4))
    ]
    arguments = {
        "rollback": chance.choice([None, chance.randint(1, 8)]),
        "rename": chance.choice(NAMES),
        "delete": chance.random() < 0.2,
        "describe": f"text {chance.random()}",
    }
    return kind, name, arguments.get(kind, rows)


def summary(state):
    tables, trash = state
    live = {name: (one.rows, one.description, [len(rows) for rows, _ in one.versions]) for name, one in tables.items()}
    return live, [name for name, _ in trash]


def observed(member):
    from workspace.access import trash

    reader, live = access.for_user(member), {}
    for table in access.tables(reader):
        counts = [version.row_count for version in table.versions.order_by("number")]
        live[str(table)] = (queries.execute(reader, f"from {table}")["data"], table.description, counts)
        assert table.row_count == counts[-1]
    return live, [entry.name for entry in trash.entries(trash.deletions(access.operator()))][::-1]


def killed_in(step, writes):
    done = run_script(steps.__file__, json.dumps(step), writes)
    assert done.returncode in (0, -9), done.stderr
    return done.returncode == -9


def clear_up():
    retention.apply()
    Garbage.objects.update(delete_after=timezone.now())
    storage.tidy()


@pytest.mark.parametrize("seed", range(3))
def test_the_tables_agree_with_lists_in_memory(transactional_db, people, monkeypatch, seed):
    steps.small_and_quick(monkeypatch.setattr)
    clear_up()
    strangers = set(lake().root.glob("tables/*/*"))  # of earlier tests
    for layer in "ab":
        catalog.create_layer(access.operator(), layer)
        grant(people.member, "viewer", layer)
    chance, state, kills = random.Random(seed), ({}, []), 0
    for number in range(48):
        step = choose(chance, state)
        after = expected(state, *step)
        if after is None:
            with pytest.raises(Refusal):
                steps.take(*step)
        elif number % 8 == 7 and killed_in(step, chance.randrange(1, 14)):
            kills += 1
            state = state if observed(people.member) == summary(state) else after
            clear_up()
        else:
            if number % 8 != 7:
                steps.take(*step)
            state = after
        assert observed(people.member) == summary(state), (number, step)
    clear_up()
    assert kills and not integrity.damaged()
    assert set(lake().root.glob("tables/*/*")) - strangers == {lake().root / one.path for one in integrity.stored()}
    for name, plain in state[0].items():
        table = Table.objects.get(pk=access.get_table(access.operator(), name).pk)
        for version, (rows, _) in zip(table.versions.order_by("number"), plain.versions, strict=True):
            files = [str(lake().root / part.path) for part in version.parts()]
            assert list(map(list, duckdb.connect().read_parquet(files).fetchall())) == rows
