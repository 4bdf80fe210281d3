"""JSON and JSON Lines, read one record at a time.

Each key becomes a column. Plain values are typed as a CSV file's are, so that a date or an amount gives
the same column in either format. Lists and objects keep their structure.
"""

import itertools
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from workspace.errors import Invalid
from workspace.lakehouse.names import literal

from . import encodings, headers, json_empties, json_shapes, plaintext, spool
from .encodings import CHUNK
from .job import Column, Found, Job, Source, shown
from .json_shapes import Part
from .orders import WHOLE, Empty, ReadTable
from .readings import NATIVE

MAX_FIELDS = 200  # an object with more keys than this is a lookup table, and stays JSON
_BLANK = re.compile(r"(?:\s+|//[^\n]*\n|```\w*)*")
_LINES_OF_ROWS = re.compile(r'\[[ \t]*[-"\dtfn][^\n]*\][ \t]*\n\s*\[')
_ITEMS_SEEN = 20  # to tell rows from records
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


def _starts_with_an_object(job: Job, stream: _Stream) -> bool:
    return stream.peek() == "{" and not re.search(r"(?i)\.(jsonl|ndjson)(\.gz)?$", job.label)


def tables(job: Job, path: Path, name: str) -> list[Found]:
    """A file that is a single object may hold several. It is parsed again to be read: a folder may have many."""
    parts: list[Part] = []
    empty = ""
    with suppress(Invalid, UnicodeError), encodings.detect(path, job.options.encoding).open(path) as file:
        stream = _Stream(file)
        if _starts_with_an_object(job, stream):
            document = stream.value()
            parts = [] if stream.peek() else _wanted(job, document)
            empty = json_empties.empty_list(document, parts) if job.options.pick else ""
    if job.options.pick and job.options.pick in (WHOLE, empty):
        return [Found(job.options.pick, partial(read, job, path, name), job.label)]
    if len(parts) < 2 and not any(part.name and part.name == job.options.pick for part in parts):
        return [Found(name, partial(read, job, path, name), job.label)]
    return [
        Found(part.name, partial(read, job, path, part.name, part.path), f"{job.label}, {shown(part.name)}", inner=True)
        for part in parts
    ]


def _wanted(job: Job, document: dict[str, Any]) -> list[Part]:
    """The main tables, unless --pick names another."""
    for level in json_shapes.levels(document, within_records=True) if job.options.pick else ():
        if any(part.name == job.options.pick for part in level):
            return [part for part in level if part.is_likely or part.name == job.options.pick]
    parts = json_shapes.main_parts(document)
    return parts if parts and json_shapes.is_envelope(document, parts) else []


def _other_tables(document: dict[str, Any], taken: list[Part]) -> str:
    """Advice on those that only --pick reaches."""
    paths = {part.path for part in taken}
    others = [part for level in json_shapes.levels(document) for part in level if part.path and part.path not in paths]
    others.sort(key=json_shapes.is_aside)
    listed = ", ".join(shown(part.name) for part in others[:10])
    return f" To load {'another' if taken else 'a'} table inside it ({listed}), name that in --pick." if others else ""


def _records(job: Job, stream: _Stream, path: tuple[str, ...] | None) -> Iterator[Any]:
    if _starts_with_an_object(job, stream):
        first = stream.value()
        yield from [first] if stream.peek() else _unwrapped(job, first, path)
    items = _items(stream)
    head = list(itertools.islice(items, _ITEMS_SEEN))
    if len(head) == 2 and isinstance(head[0], dict) and json_shapes.are_records(head[1]):
        job.warn("The rows are those in its second item. The first, which describes the page, was left out.")
        yield from (record for record in head[1] if record is not None)
    elif json_shapes.are_rows(head):
        yield from json_shapes.from_rows(itertools.chain(head, items), [], job)
    else:
        yield from itertools.chain(head, items)


def _items(stream: _Stream) -> Iterator[Any]:
    """Those of a list, or the values on a file's lines. A line that is a list of plain values is a row."""
    is_lines = bool(_LINES_OF_ROWS.match(stream.text, stream.at)) if stream.peek() else False
    while stream.peek():
        if not is_lines and stream.take("["):
            for _ in stream.items("]"):
                yield stream.value()
        else:
            yield stream.value()


def _unwrapped(job: Job, document: dict[str, Any], path: tuple[str, ...] | None) -> Iterable[Any]:
    """The records of a file that is a single object, like an API's `{"data": [...], "page": 1}`."""
    if job.options.pick == WHOLE:
        return [document]
    parts = _wanted(job, document)
    empty = json_empties.empty_list(document, parts) if path is None else ""
    if empty and job.options.pick in ("", empty):
        if error := json_empties.reported_error(document):
            raise Invalid(f"It has no records under {shown(empty)}, and reports an error: {shown(error)}.")
        raise Empty(
            f"It is empty: there are no records under {shown(empty)}.{_other_tables(document, [])} "
            f"For all of it as one row, set --pick to {WHOLE!r}."
        )
    if not parts:
        job.warn(f"It is a single JSON object, so it was read as one row.{_other_tables(document, [])}")
        return [document]
    part = next(part for part in parts if path in (None, part.path))
    if others := json_shapes.beside(document, parts):
        listed = ", ".join(shown(".".join(keys)) for keys in others[:10])
        job.warn(
            f"The rows are those under {shown(part.name)}. These keys beside it were left out: "
            f"{listed}.{_other_tables(document, parts)} For all of it as one row, set --pick to {WHOLE!r}."
        )
    return part.records(job)


def read(job: Job, path: Path, name: str, keys: tuple[str, ...] | None = None) -> Source:
    """`keys` lead to the table, in a document that has several."""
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
        written = spool.write(job, map(cells, _records(job, _Stream(file), keys)))
    if not positions:
        raise Empty("It is empty: it has no records with keys to make columns of.")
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
