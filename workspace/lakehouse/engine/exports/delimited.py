"""CSV. Text is always quoted, so a null, which is an empty field, differs from an empty text.

DuckDB spells the fields of the common types, many times faster than Python. The others go by way of their JSON values.
"""

import re
from contextlib import closing
from pathlib import Path

from duckdb.sqltypes import DuckDBPyType

from ...formulas import FORMULA_START, INERT_START, inert
from ...names import literal
from .. import values
from ..pages import dumps
from ..results import Bound

_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_WHOLE_NUMBER_TYPE = re.compile(r"u?(tiny|small|big|huge)int|u?integer|bignum")
_MOMENT_TYPE = re.compile(r"date|timestamp.*")


def _field(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return repr(value)
    text = value if isinstance(value, str) else dumps(value)
    if not _NUMBER.fullmatch(text):  # a number's sign is no formula
        text = inert(text)
    return '"' + text.replace('"', '""') + '"'


def _moment_field(text: str | None) -> str:
    """Only one that starts with a sign could be taken for a formula."""
    return f'"{text}"' if text and text[0].isdigit() else _field(text)


def _field_in_sql(column: str, kind: DuckDBPyType) -> str | None:
    """None for a type that is left to Python."""
    text = f"{column}::VARCHAR"
    if kind.id == "boolean" or _WHOLE_NUMBER_TYPE.fullmatch(kind.id):
        return text
    if kind.id == "decimal":
        return rf"regexp_replace({text}, '^(-?)\.', '\10.')"  # a DECIMAL(2,2) comes as .25
    if kind.id in ("double", "float"):
        return (
            f"CASE WHEN isnan({column}) THEN {literal(_field('NaN'))} "
            f"WHEN {column} = 'inf' THEN {literal(_field('Infinity'))} "
            f"WHEN {column} = '-inf' THEN {literal(_field('-Infinity'))} ELSE {text} END"
        )
    if str(kind) == "VARCHAR":
        made_inert = f"regexp_replace({column}, {literal(FORMULA_START)}, {literal(INERT_START)}, 'g')"
        safe = f"if(regexp_full_match({column}, {literal(_NUMBER.pattern)}), {column}, {made_inert})"
        return f"""'"' || replace({safe} COLLATE "binary", '"', '""') || '"'"""
    return None


def write(bound: Bound, target: Path) -> int:
    """Returns the number of rows."""
    selected, left_to_python = [], []
    for index, kind in enumerate(bound.relation.types):
        column = f"#{index + 1}"
        if field := _field_in_sql(column, kind):
            selected.append(f"coalesce({field}, '') AS field_{index}")
        else:
            selected.append(f"{column} AS field_{index}")
            left_to_python.append((index, _moment_field if _MOMENT_TYPE.fullmatch(kind.id) else _field))
    fields, count = bound.relation.project(", ".join(selected)), 0
    with (
        closing(values.rows(bound.connection, fields.sql_query(), fields)) as rows,
        target.open("w", encoding="utf-8-sig", newline="") as file,  # the mark makes Excel read UTF-8
    ):
        file.write(",".join(map(_field, bound.model.columns)) + "\r\n")
        for row in rows:
            for index, spell in left_to_python:
                row[index] = spell(row[index])
            file.write(",".join(row) + "\r\n")
            count += 1
    return count
