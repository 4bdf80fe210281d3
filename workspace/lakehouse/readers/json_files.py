"""JSON and JSON Lines, read one record at a time.

Each key becomes a column. Plain values are typed as a CSV file's are, so that a date or an amount gives
the same column in either format. Lists and objects keep their structure.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from workspace.errors import Invalid
from workspace.lakehouse.names import literal

from . import headers, plaintext, spool
from .encodings import CHUNK
from .job import Column, Job, Source, shown
from .orders import ReadTable
from .readings import NATIVE

MAX_FIELDS = 200  # an object with more keys than this is a lookup table, and stays JSON
_BLANK = re.compile(r"(?:\s+|//[^\n]*\n|```\w*)*")
_MIXED = "JSON"


class _Long(float):
    """A number with more digits than a double is sure to hold, which remembers them."""

    text: str


def _fraction(text: str) -> float:
    if len(text) <= 16 or repr(float(text)) == text or "e" in text.lower():
        return float(text)
    number = _Long(text)
    number.text = text
    return number


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):  # a repeated key: keep every value, as for a repeated header
        found = {}
        for key, value in pairs:
            spellings = (f"{key}_{n}" if n > 1 else key for n in range(1, len(pairs) + 2))
            found[next(name for name in spellings if name not in found)] = value
    return found


class _Stream:
    """JSON values from a file that need not fit in memory."""

    def __init__(self, file: TextIO) -> None:
        self.file, self.text, self.at, self.line = file, "", 0, 1
        self.decode = json.JSONDecoder(parse_float=_fraction, object_pairs_hook=_object, strict=False).raw_decode

    def _more(self) -> bool:
        chunk = self.file.read(max(CHUNK, len(self.text) - self.at))
        if chunk:
            self.line += self.text.count("\n", 0, self.at)
            self.text, self.at = self.text[self.at :] + chunk, 0
        return bool(chunk)

    def peek(self) -> str:
        while True:
            self.at = _BLANK.match(self.text, self.at).end()  # type: ignore[union-attr]
            if self.at + 4096 < len(self.text) or not self._more():
                return self.text[self.at : self.at + 1]

    def take(self, mark: str) -> bool:
        found = self.peek() == mark
        self.at += found
        return found

    def fault(self, problem: str, at: int | None = None) -> Invalid:
        at = self.at if at is None else at
        line = self.line + self.text.count("\n", 0, at)
        if not self.text[at:].strip() or problem.startswith("Unterminated"):
            return Invalid(f"It is cut off: the JSON stops short on line {line:,}.")
        return Invalid(f"Line {line:,} is not valid JSON near {shown(self.text[at : at + 20])}: {problem}.")

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, self.at = self.decode(self.text, self.at)
                return value
            except json.JSONDecodeError as error:
                unfinished = error.pos > len(self.text) - 32 or error.msg.startswith("Unterminated")
                if not (unfinished and self._more()):
                    raise self.fault(error.msg, error.pos) from None
            except (RecursionError, ValueError):
                raise self.fault("it is nested too deeply, or has an endless number") from None

    def items(self, closing: str) -> Iterator[None]:
        """Stop at each item of the list or object that has just been opened."""
        while not self.take(closing):
            yield
            if not self.take(",") and self.peek() != closing:
                raise self.fault(f"expected a comma or {closing}")


def _records(job: Job, stream: _Stream) -> Iterator[Any]:
    if stream.peek() == "{" and not re.search(r"(?i)\.(jsonl|ndjson)(\.gz)?$", job.label):
        first = stream.value()
        yield from [first] if stream.peek() else _unwrapped(job, first)
    while stream.peek():
        if stream.take("["):
            for _ in stream.items("]"):
                yield stream.value()
        else:
            yield stream.value()


def _unwrapped(job: Job, document: dict[str, Any]) -> list[Any]:
    """The records of a file that is a single object, like an API's `{"data": [...], "page": 1}`."""
    columns = list(document.values())
    labels = list(columns[0]) if columns and isinstance(columns[0], dict) else []
    if labels and all(map(str.isdecimal, labels)) and all(type(c) is dict and list(c) == labels for c in columns):
        job.warn("It holds one object per column, as pandas writes. The row labels were left out.")
        return [{name: column[label] for name, column in document.items()} for label in labels]
    lists = [k for k, v in document.items() if isinstance(v, list) and v and all(isinstance(i, dict) for i in v)]
    if len(lists) != 1:
        job.warn("It is a single JSON object, so it was read as one row.")
        return [document]
    others = ", ".join(shown(key) for key in list(document)[:10] if key != lists[0])
    if others:
        job.warn(f"The rows are those under {shown(lists[0])}. These keys beside it were left out: {others}.")
    return document[lists[0]]


def read(job: Job, path: Path, name: str) -> Source:
    encoding = plaintext.encoding_of(job, path)
    positions: dict[str, int] = {}
    shapes: dict[str, Any] = {}  # of the lists and objects under a key
    plain: set[str] = set()  # keys that have plain values
    quoted: set[str] = set()

    def cells(record: Any) -> list[str]:
        if not isinstance(record, dict):
            record = {"value": record}
        row = [""] * len(positions)
        for key, value in record.items():
            if key not in positions:
                positions[key] = len(row)
                row.append("")
                spool.check_width(len(row))
            kind = type(value)
            if value is None:
                continue
            if kind in (dict, list):
                shapes[key] = _merge(shapes.get(key), _shape(value))
                text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
            else:
                plain.add(key)
                if kind is str:
                    quoted.add(key)
                    text = value or NATIVE
                elif kind is float:
                    text = spool.number(value)
                else:
                    text = value.text if kind is _Long else str(value).lower()
            row[positions[key]] = text
        return row or [""]

    with plaintext.opened(path, encoding) as file:
        written = spool.write(job, map(cells, _records(job, _Stream(file))))
    if not positions:
        raise Invalid("It is empty: it has no records with keys to make columns of.")
    columns = []
    for (key, index), title in zip(positions.items(), headers.column_names(job, list(positions)), strict=True):
        if key not in shapes:
            columns.append(Column(title, f"c{index}", quoted=key in quoted))
        elif key in plain:
            job.warn(f"Column {shown(title)} is text, because it mixes plain values with lists or objects.")
            columns.append(Column(title, f"ltrim(c{index}, chr(31))", typed=True))
        else:
            structure = _structure(shapes[key])
            nested = f"json_transform(c{index}, {literal(json.dumps(structure, ensure_ascii=False))})"
            columns.append(Column(title, f"c{index}::JSON" if structure == _MIXED else nested, typed=True))
    table = ReadTable(name, settings={"format": "JSON", "encoding": encoding.name})
    return Source(written.relation(len(columns)), columns, table, marked=True, exact=True)


def _shape(value: Any, depth: int = 0) -> Any:
    """A value's type, in the notation of `json_transform`. None where nothing is known yet."""
    if depth > 20:
        return _MIXED
    if isinstance(value, dict):
        return {key: _shape(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list):
        shape = None
        for item in value:
            shape = _merge(shape, _shape(item, depth + 1))
        return [shape]
    if type(value) is int:
        return "SMALL" if abs(value) <= 2**53 else "BIGINT" if abs(value) < 2**63 else "VARCHAR"
    return None if value is None else {bool: "BOOLEAN", str: "VARCHAR"}.get(type(value), "DOUBLE")


def _merge(one: Any, other: Any) -> Any:
    if one is None or other is None or one == other:
        return other if one is None else one
    if isinstance(one, dict) and isinstance(other, dict):
        merged = one | {key: _merge(one.get(key), shape) for key, shape in other.items()}
        return merged if len(merged) <= MAX_FIELDS else _MIXED
    if isinstance(one, list) and isinstance(other, list):
        return [_merge(one[0], other[0])]
    if not (isinstance(one, str) and isinstance(other, str)) or _MIXED in (one, other):
        return _MIXED
    numbers = {("BIGINT", "SMALL"): "BIGINT", ("DOUBLE", "SMALL"): "DOUBLE"}
    return numbers.get((min(one, other), max(one, other)), "VARCHAR")


def _structure(shape: Any) -> Any:
    if isinstance(shape, list):
        return [_structure(shape[0])]
    if isinstance(shape, dict):
        distinct = len({key.lower() for key in shape if key and key.isprintable()}) == len(shape)
        usable = distinct and 0 < len(shape) <= MAX_FIELDS
        return {key: _structure(field) for key, field in shape.items()} if usable else _MIXED
    return {None: "VARCHAR", "SMALL": "BIGINT"}.get(shape, shape)
