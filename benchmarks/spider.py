"""Spider's schemas and questions (Yu et al., EMNLP 2018, CC BY-SA 4.0), with generated rows to run SQL on."""

import json
import random
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import permutations
from pathlib import Path
from typing import Any

import sqlglot
from sqlglot import exp

TYPES = {"number": "BIGINT", "time": "TIMESTAMP"}  # all others are text

Place = tuple[str, str]  # a table and a column
Rows = dict[str, dict[str, list[Any]]]  # by table, then column


@dataclass
class Question:
    database: str
    question: str
    sql: str
    tables: list[str]


@dataclass
class Database:
    name: str
    tables: dict[str, dict[str, str]]  # the type of each column
    primary_keys: list[Place]
    foreign_keys: dict[Place, Place]


def read(folder: Path) -> tuple[list[Database], list[Question]]:
    lines = (folder / "questions.jsonl").read_text().splitlines()
    schemas = json.loads((folder / "tables.json").read_text())
    return [_database(schema) for schema in schemas], [Question(**json.loads(line)) for line in lines]


def _database(schema: dict[str, Any]) -> Database:
    names = schema["table_names_original"]
    places = [(names[table], column) for table, column in schema["column_names_original"]]
    tables: dict[str, dict[str, str]] = {name: {} for name in names}
    for (table, column), kind in list(zip(places, schema["column_types"], strict=True))[1:]:
        tables[table][column] = TYPES.get(kind, "VARCHAR")
    foreign_keys = {places[own]: places[other] for own, other in schema["foreign_keys"]}
    return Database(schema["db_id"], tables, [places[at] for at in schema["primary_keys"]], foreign_keys)


def _literals(database: Database, questions: Iterable[Question]) -> dict[Place, list[str]]:
    """The constants that the reference queries compare each column with."""
    found: dict[Place, list[str]] = defaultdict(list)
    for question in questions:
        tree = sqlglot.parse_one(question.sql.replace('"', "'"), "sqlite")
        aliases = {(t.alias_or_name.lower(), t.name.lower()) for t in tree.find_all(exp.Table)}
        for test in tree.find_all(exp.Predicate):
            if not isinstance(test.this, exp.Column):
                continue
            owners = {name for alias, name in aliases if test.this.table.lower() in ("", alias)}
            constants = [part.this.strip("%") for part in test.iter_expressions() if isinstance(part, exp.Literal)]
            for table, columns in database.tables.items():
                for column in columns:
                    if table.lower() in owners and column.lower() == test.this.name.lower():
                        found[table, column] += constants
    return found


def generate_rows(database: Database, questions: Iterable[Question], seed: int) -> Rows:
    """Rows with repeats, parents that have no children, and values at and around the questions' constants."""
    chance, literals = random.Random(f"{database.name}{seed}"), _literals(database, questions)
    sizes = {table: chance.randrange(60, 120) for table in database.tables}
    made: dict[Place, list[Any]] = {}

    def column(place: Place, visiting: tuple[Place, ...] = ()) -> list[Any]:
        if place in made:
            return made[place]
        (table, name), target = place, database.foreign_keys.get(place)
        kind, size, constants = database.tables[table][name], sizes[table], literals.get(place, [])
        pool: list[Any]
        if target and target not in (*visiting, place):
            parents = column(target, (*visiting, place))
            pool = parents[:10] * 3 + chance.sample(parents, len(parents) // 2)
            made[place] = [str(one) if kind == "VARCHAR" else one for one in chance.choices(pool, k=size)]
            return made[place]
        if kind == "BIGINT":
            near = [int(float(c)) + step for c in constants if c.replace(".", "").isdecimal() for step in (-1, 0, 1)]
            pool = near + chance.sample(range(1, 2 * max([*near, size]) + 2), size)
        elif kind == "TIMESTAMP":
            pool = [datetime(2000, 1, 1) + timedelta(days=day) for day in chance.sample(range(9000), size)]
        else:
            pool = list({c.lower(): c for c in constants}.values()) + [f"zz{n}" for n in range(size)]
        pool = list(dict.fromkeys(pool))[:size]
        if place not in database.primary_keys and place not in database.foreign_keys.values():
            repeated = pool[: max(len(set(constants)) * 3, size // 4)]
            pool = repeated + chance.choices(repeated, k=size - len(repeated))
            chance.shuffle(pool)
        made[place] = pool
        return pool

    return {table: {name: column((table, name)) for name in columns} for table, columns in database.tables.items()}


def in_sqlite(database: Database, rows: Rows) -> sqlite3.Connection:
    """Text is compared without regard to case: the reference queries spell one value in several ways."""
    connection = sqlite3.connect(":memory:")
    for table, columns in database.tables.items():
        if not table.startswith("sqlite_"):
            listed = ", ".join(f'"{name}" {kind} COLLATE NOCASE' for name, kind in columns.items())
            connection.execute(f'CREATE TABLE "{table}" ({listed})')
            cells = ([str(cell) for cell in row] for row in zip(*rows[table].values(), strict=True))
            connection.executemany(f'INSERT INTO "{table}" VALUES ({", ".join("?" * len(columns))})', cells)
    return connection


def break_ties(sql: str, dialect: str) -> str:
    """Order by the output columns last, so that two engines cut ties at the same place."""
    tree = sqlglot.parse_one(sql.replace('"', "'") if dialect == "sqlite" else sql, dialect)
    if isinstance(tree, exp.Select) and tree.args.get("order") and not tree.is_star:
        names = [(column.name.lower() if (column := one.find(exp.Column)) else "~") for one in tree.selects]
        tree = tree.order_by(*(str(at + 1) for at in sorted(range(len(names)), key=names.__getitem__)))
    return tree.sql(dialect)


def same_result(ours: Sequence[Sequence[Any]], theirs: Sequence[Sequence[Any]], ordered: bool) -> bool:
    """The same rows as often, in the same order if it matters. The order of columns does not."""

    def plain(cell: Any) -> Any:
        try:
            return round(float(cell), 6)
        except (TypeError, ValueError):
            return str(cell).replace("T", " ")

    left, right = ([tuple(map(plain, row)) for row in rows] for rows in (ours, theirs))
    if not left or not right or len(left[0]) != len(right[0]):
        return left == right
    for order in permutations(range(len(left[0]))):
        moved = [tuple(row[at] for at in order) for row in left]
        if moved == right or (not ordered and Counter(moved) == Counter(right)):
            return True
    return False
