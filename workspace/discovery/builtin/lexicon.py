"""The ways in which a question may name a table or a column."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from .. import words
from ..glossary import ABBREVIATIONS
from ..schema import Column, Key, Schema
from .query import Field, Unread
from .vocabulary import GENERIC, OTHER_DATES, ROLES

_ALSO_CALLED: dict[tuple[str, ...], list[tuple[str, ...]]] = {
    ("revenue",): [("sale",)],
    ("quantity",): [("unit",), ("unit", "sold"), ("quantity", "sold")],
}


class Name(NamedTuple):
    kind: str
    meaning: Any
    loose: bool = False  # only a part of the name was said
    qualified: bool = False  # the table was said with the column


@lru_cache(maxsize=50_000)
def nouns(text: str) -> tuple[str, ...]:
    return tuple(words.singular(ABBREVIATIONS.get(word, word)) for word in words.split(text) if word != "the")


def entity(table: Schema) -> tuple[str, ...]:
    """What a row is: `dim_customers` holds customers."""
    parts = nouns(table.name)
    return parts[1:] if len(parts) > 1 and parts[0] in ("dim", "fact", "fct", "ref", "stg", "tb", "tbl") else parts


def spellings(parts: tuple[str, ...]) -> list[str]:
    """Keys under which "date of birth", `birth_date` and `birthdate` meet."""
    if "of" not in parts[1:-1]:
        return ["".join(parts)]
    at = parts.index("of", 1)
    before, after = "".join(parts[:at]), "".join(parts[at + 1 :])
    # The number of orders is not the order number.
    return [before + after] if before in ("number", "count") else [before + after, after + before]


@lru_cache(maxsize=1000)
def names(table: Schema) -> dict[str, list[Name]]:
    found: dict[str, list[Name]] = defaultdict(list)

    def add(parts: tuple[str, ...], name: Name) -> None:
        for spelling in spellings(parts):
            if spelling and name not in found[spelling]:
                found[spelling].append(name)

    own, whole = entity(table), nouns(table.name)
    for phrase in (own, whole, nouns(table.layer) + whole):
        add(phrase, Name("TABLE", table))
        add((*phrase, "table"), Name("TABLE", table))
    for column in table.columns:
        field, parts = Field(table, column), nouns(column.name)
        short = _without(parts, own)
        add(parts, Name("COLUMN", field, qualified=short != parts))
        add(short, Name("COLUMN", field, loose=short != parts))
        add(own + short, Name("COLUMN", field, qualified=True))
        for part in _parts(short, column):
            add(part, Name("COLUMN", field, loose=True))
            add(own + part, Name("COLUMN", field, loose=True, qualified=True))
        if column.type == "BOOLEAN":
            add(parts[1:] if parts[:1] == ("is",) else parts, Name("FLAG", field))
        if column.is_time and (event := [p for p in parts if p not in ("at", "on", "date", "time", "of")]):
            for ending in ("", "d", "ed"):  # `hire_date`: "hired in 2020"
                add((*event, ending), Name("EVENT", field))
            if "".join(event) == "signup":
                add(("signedup",), Name("EVENT", field))
    for first, second in pairwise(table.columns):  # `customer_id, name` in `customer_totals`
        if nouns(first.name) == (*own[:1], "id") and nouns(second.name) == ("name",) and len(own) > 1:
            for phrase in (own[:1], (own[0], "name")):
                add(phrase, Name("COLUMN", Field(table, second), loose=True))
    return dict(found)


def _without(parts: tuple[str, ...], table: tuple[str, ...]) -> tuple[str, ...]:
    """`order_status` of `orders` is its status."""
    return parts[len(table) :] if parts[: len(table)] == table and len(parts) > len(table) else parts


def _parts(parts: tuple[str, ...], column: Column) -> list[tuple[str, ...]]:
    """Shorter names that still say what the column is: "price" for `unit_price`, "city" for `city_name`."""
    shorter: list[tuple[str, ...]] = []
    if len(parts) == 2 and parts[1] not in GENERIC and parts[0] in ("unit", "list", "total", "full"):
        shorter.append(parts[1:])
    if len(parts) > 1 and parts[-1] == "name":
        shorter.append(parts[:-1])
    if column.is_number and parts in (("amount",), ("total",), ("total", "amount")):
        shorter += [("value",), ("amount",)]
    if column.is_number:
        shorter += _ALSO_CALLED.get(parts, [])
    return shorter


def label(table: Schema) -> Field | None:
    """The column that people know a row by."""
    own = entity(table)
    # Beside `first_name`, a `title` is a job.
    has_names = any("name" in column.name.lower() for column in table.columns)
    for wanted in (("name",), ("full", "name"), *([] if has_names else [("title",)]), own):
        for column in table.columns:
            parts = nouns(column.name)
            if column.is_text and wanted in (parts, _without(parts, own), _without(parts, own[-1:])):
                return Field(table, column)
    return None


def pointers(tables: Sequence[Schema], keys: Sequence[Key]) -> frozenset[Field]:
    """Numeric columns that hold another table's ids without saying so in their names."""
    declared = {(key.table, column) for key in keys for column in key.columns}
    entities = {(table.layer, entity(table)) for table in tables}

    def points(table: Schema, column: Column) -> bool:
        parts = nouns(column.name)
        if not column.is_number or "".join(parts).endswith(("id", "code", "key", "number", "no")):
            return False
        is_singular = words.split(column.name) == list(parts)  # `orders` would be a count
        names_a_table = is_singular and parts != entity(table) and (table.layer, parts) in entities
        return names_a_table or (table.id, column.name) in declared

    return frozenset(Field(t, column) for t in tables for column in t.columns if points(t, column))


def measure(table: Schema, name: str) -> Field:
    """The numeric column of this name, or for "time" the date of the table's rows."""
    if name == "time":
        dates = [c for c in table.columns if c.is_time and not OTHER_DATES.intersection(nouns(c.name))]
        # Beside a date of birth, the date of hiring is only one of two readings.
        if sum(column.is_time or "date" in nouns(column.name) for column in table.columns) > 1:
            own = "".join(nouns(table.name)[-1:])
            starts = (own, own + "ed", "created", "opened", "date", "timestamp")
            plain = {(start, *end) for start in starts for end in ((), ("at",), ("on",), ("date",))}
            dates = [column for column in dates if nouns(column.name) in plain]
        fields = {Field(table, column) for column in dates}
    else:
        named = names(table).get(name, [])
        fields = {n.meaning for n in named if n.kind == "COLUMN" and n.meaning.column.is_number}
    if len(fields) != 1:
        raise Unread
    return fields.pop()


def speaks_for_itself(field: Field) -> bool:
    """Whether a value of this column can be understood without the column's name."""
    parts = nouns(field.column.name)
    if not parts or ROLES.intersection(parts) or parts[0] in ("is", "ha"):
        return False
    others = (nouns(column.name) for column in field.table.columns if column != field.column)
    return parts[-1] in GENERIC or not any(other[-1:] == parts[-1:] for other in others)
