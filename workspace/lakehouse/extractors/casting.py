"""Turns a database's text into typed Parquet. A column with a value that its type would change is kept as text."""

from dataclasses import dataclass
from pathlib import Path

import duckdb

from workspace.errors import Invalid
from workspace.lakehouse import layout
from workspace.lakehouse.names import quote
from workspace.lakehouse.readers import convert, writing
from workspace.lakehouse.readers.job import Job, shown

from . import spooling
from .requests import TIMES, RemoteColumn
from .spooling import Spool

TEXT = "VARCHAR"
_MOST_DIGITS = 38
_MISFIT = "a value does not fit its type"
# Parquet has no negative interval, and counts the time in 32 bits of milliseconds.
_STORABLE_INTERVAL = r"(\d+ (years?|mons?|days?) ?)*(\d{2,3}:\d\d:\d\d(\.\d{1,3})?)?"


@dataclass(frozen=True)
class Typed:
    types: dict[str, str]  # by column
    paths: list[Path]


def _elements(text: str) -> str:
    """SQL for the texts in PostgreSQL's spelling of an array. Null for one that is not a plain list."""
    tokens = rf"""regexp_extract_all({text}, '(?s)"(?:[^"\\]|\\.)*"|[^,{{}}]+')"""
    unquoted = r"regexp_replace(token[2:-2], '(?s)\\(.)', '\1', 'g')"
    element = f"""CASE WHEN starts_with(token, '"') THEN {unquoted} WHEN token <> 'NULL' THEN token END"""
    is_plain = f"starts_with({text}, '{{') AND NOT starts_with({text}, '{{{{')"
    return f"CASE WHEN {is_plain} THEN list_transform({tokens}, lambda token: {element}) END"


def value(text: str, kind: str) -> str:
    """SQL for the value of this text, or null if the type cannot hold it exactly."""
    if kind == TEXT:
        return text
    if kind.endswith("[]"):
        values = f"list_transform({_elements(text)}, lambda element: {value('element', kind[:-2])})"
        return f"CASE WHEN list_count({values}) = list_count({_elements(text)}) THEN {values} END"
    if kind == "BLOB":
        return f"unhex({text}[3:])"
    if kind == "INTERVAL":
        return f"CASE WHEN regexp_full_match({text}, '{_STORABLE_INTERVAL}') THEN TRY_CAST({text} AS INTERVAL) END"
    if kind in TIMES:
        before_christ = rf"regexp_replace({text}, '^(\S+)(.*) BC$', '\1 (BC)\2')"
        return f"TRY_CAST(CASE WHEN ends_with({text}, 'BC') THEN {before_christ} ELSE {text} END AS {kind})"
    return f"TRY_CAST({text} AS {kind})"


class _Caster:
    def __init__(self, job: Job, spool: Spool, columns: list[RemoteColumn]) -> None:
        self.job, self.spool, self.columns = job, spool, columns
        texts = ", ".join(f"{spooling.unescaped(f'c{at}')} AS t{at}" for at in range(len(columns)))
        self.rows = f"(SELECT {texts} FROM {spool.relation(len(columns))})"

    def decimal(self, at: int, earlier: str) -> str:
        """A type with room for every digit, since a cast would round. Where there is none, the cast overflows."""
        suffix = self.columns[at].type.removeprefix("DECIMAL")
        number = f"unnest({_elements(f't{at}')})" if suffix else f"t{at}"
        [(whole, written, needed, longest)] = self.job.rows(
            "SELECT max(length(ltrim(split_part(n, '.', 1), '-0'))), max(length(split_part(n, '.', 2))), "
            "max(length(rtrim(split_part(n, '.', 2), '0'))), arg_max(n, length(n)) "
            f"FROM (SELECT {number} AS n FROM {self.rows})"
        )
        before = int(earlier.partition(",")[2].partition(")")[0] or 0)
        if needed is None or (earlier and needed <= before):
            return f"DECIMAL({_MOST_DIGITS},{before}){suffix}"
        if whole + needed > _MOST_DIGITS:
            return self.as_text(at, longest, "DECIMAL")
        return f"DECIMAL({_MOST_DIGITS},{written if whole + written <= _MOST_DIGITS else needed}){suffix}"

    def as_text(self, at: int, example: str, kind: str) -> str:
        column = self.columns[at]
        self.job.warn(
            f"Column {shown(column.name)} ({column.declared}) is kept as text, exactly as the source writes it, "
            f"because {kind} cannot hold {shown(example)}."
        )
        return TEXT

    def without_misfits(self, types: list[str]) -> list[str]:
        misfits = ", ".join(
            f"min(CASE WHEN {value(f't{at}', kind)} IS NULL THEN t{at} END)" for at, kind in enumerate(types)
        )
        [examples] = self.job.rows(f"SELECT {misfits} FROM {self.rows}")
        return [
            kind if example is None else self.as_text(at, example, kind)
            for at, (kind, example) in enumerate(zip(types, examples, strict=True))
        ]

    def write(self, types: list[str], part_bytes: int) -> Typed:
        values = []
        for at, kind in enumerate(types):
            checked = f"CASE WHEN t{at} IS NOT NULL THEN coalesce({value(f't{at}', kind)}, error('{_MISFIT}')) END"
            values.append(f"t{at}" if kind == TEXT else checked)
        names = [column.name for column in self.columns]
        query = f"FROM (SELECT {', '.join(values)} FROM {self.rows}) AS t({', '.join(map(quote, names))})"
        by_bytes = convert.ROW_GROUP_BYTES * self.spool.rows // (self.spool.size or 1)
        group = max(2048, min(122_880, convert.ROW_GROUP_CELLS // len(names), by_bytes))
        parts = writing.write_parts(self.job, "Writing the table", query, group, part_bytes)
        if sum(rows for _, rows in parts) != self.spool.rows:
            raise Invalid("The rows that were written are not as many as those that the source sent.")
        return Typed(dict(zip(names, types, strict=True)), [path for path, _ in parts])


def write(job: Job, spool: Spool, columns: list[RemoteColumn], earlier: dict[str, str]) -> Typed:
    """For rows that are to join a table, `earlier` has its types. They are kept where the values allow it."""
    caster, types = _Caster(job, spool, columns), []
    for at, column in enumerate(columns):
        before = earlier.get(column.name, "")
        if before != TEXT and column.type in ("DECIMAL", "DECIMAL[]"):
            types.append(caster.decimal(at, before))
        else:
            types.append(before or column.type)
    part_bytes = layout.part_bytes(spool.size // 4)
    try:
        return caster.write(types, part_bytes)  # most tables fit, and are read once
    except duckdb.InvalidInputException as error:
        if _MISFIT not in str(error):
            raise
    return caster.write(caster.without_misfits(types), part_bytes)
