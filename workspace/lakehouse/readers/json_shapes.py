"""Finds the tables in a JSON document, in the shapes that APIs give them."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from operator import getitem
from typing import Any, NamedTuple

from . import headers, totals
from .cells import filled, is_year, kind
from .job import Job, shown
from .orders import WHOLE

_DEEPEST = 8
_ENOUGH_VALUES = 100
_MANY_RECORDS = 20
_NO_ROW_NUMBER = re.compile(r"\d{9,}|(19|20)\d\d(0[1-9]|1[0-3])([0-3]\d)?")  # a time in seconds, a month or a day
_DIGITS_OF_A_NUMBER = 19
_NAMES_BESIDE = re.compile("cols|(column|field|header)s|header|(column|field)_?(names|headers)", re.IGNORECASE)
_ROWS_UNDER = ("data", "rows", "values", "results")  # other lists of lists may be points, or a matrix
RECORDS_UNDER = (*_ROWS_UNDER, "items", "records")
ASIDES = ("links", "_links", "errors", "warnings", "messages", "meta", "included")
WRAPPERS = ("data", "result", "results", "response", "payload", "body", "hits", "d", "_embedded")  # at the top
PAGE_UNDER = (*RECORDS_UNDER, "content", "docs", "list", "hits", "edges", "nodes")  # inside one of those
IDENTITY = ("id", "_id", "uuid")
# What a response says of itself, unlike the fields of a record.
ABOUT_A_RESPONSE = re.compile(
    r"^(ok|code|msg|kind|object|help|took|range|\$.*|@.*)$|status|success|message|error|total|(?<!ac)(?<!dis)count$"
    r"|page|next|prev|limit|offset|cursor|more$|version|request|timestamp|generated|dimension|url$|results$",
    re.IGNORECASE,
)
Object = dict[str, Any]
Keys = tuple[str, ...]  # that lead from the top of a document to a value


class Part(NamedTuple):
    path: Keys
    records: Callable[[Job], Iterable[Any]]
    helped_by: tuple[str, ...] = ()  # keys beside it that name its columns or its rows
    is_likely: bool = True  # if not, it is a table only when it is picked

    @property
    def name(self) -> str:
        return ".".join(self.path)


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def are_records(value: Any) -> bool:
    """One that is deleted or hidden may be given as null."""
    items = [item for item in value if item is not None] if isinstance(value, list) else []
    return bool(items) and 2 * len(items) > len(value) and all(isinstance(item, dict) for item in items)


def _are_lists(items: Any) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(item, list) for item in items)


def are_rows(items: Any) -> bool:
    """Lists of about one length. Some APIs leave out the empty cells at the end of a row."""
    return _are_lists(items) and len(items[0]) == max(map(len, items)) > 1 and any(map(_is_plain, items[0]))


def _leaves(value: Any) -> Iterator[None]:
    pending = [value]
    while pending:
        item = pending.pop()
        if _is_plain(item):
            yield None
        else:
            pending.extend(item.values() if isinstance(item, dict) else item)


def is_envelope(document: Object, parts: list[Part]) -> bool:
    """Whether the document is there for these tables, and is not itself one record that has some lists."""
    if len(parts) == 1 and len(parts[0].path) == 1 and are_records(document[parts[0].name]):
        return True
    if len(parts) == 1 and parts[0].helped_by:  # the document names the columns of these rows
        return True
    others = {path: under(document, path) for path in beside(document, parts)}
    fields = [path for path, value in others.items() if _is_plain(value) and not ABOUT_A_RESPONSE.search(path[-1])]
    if any(path[-1].lower() in IDENTITY for path in fields):
        return False
    is_page = all(part.path[-1:] and part.path[-1].lower() in PAGE_UNDER for part in parts)
    if all(map(_is_wrapped, parts)) and (is_page or len(fields) < 2):  # however short it is
        return True
    outside = sum(1 for _ in _leaves(list(others.values())))
    inside = _leaves([under(document, part.path) for part in parts])
    if any(key.lower() in RECORDS_UNDER for part in parts for key in part.path):
        outside = min(outside, _ENOUGH_VALUES)  # what describes the rows may be larger than they are
    needed = max(outside, _ENOUGH_VALUES) if fields else outside
    return sum(1 for _ in itertools.islice(inside, needed)) == needed


def _is_wrapped(part: Part) -> bool:
    return len(part.path) > 1 and part.path[0].lower() in WRAPPERS


def is_aside(part: Part) -> bool:
    """Such as a response's links or errors."""
    return bool(part.path) and part.path[0].lower() in ASIDES


def names_columns_of(rows: Keys, path: Keys) -> bool:
    return bool(path and path[:-1] == rows[:-1] and _NAMES_BESIDE.fullmatch(path[-1]))


def under(document: Object, path: Keys) -> Any:
    return reduce(getitem, path, document)


def levels(document: Object, within_records: bool = False) -> Iterator[list[Part]]:
    """What may be tables at each depth, from the top."""
    objects: list[tuple[Keys, Object]] = [((), document)]
    for _ in range(_DEEPEST):
        found = [part for path, value in objects for part in _parts_of(path, value)]
        if found:
            yield found
        taken = set() if within_records else {part.path for part in found}
        objects = [
            ((*path, key), inner)
            for path, value in objects
            if path not in taken
            for key, inner in value.items()
            if isinstance(inner, dict)
        ]


def main_parts(document: Object) -> list[Part]:
    """The likely tables nearest to the top. Links and errors give way to those inside `data` or the like."""
    by_depth = (likely for level in levels(document) if (likely := [part for part in level if part.is_likely]))
    nearest = next(by_depth, [])
    if not all(map(is_aside, nearest)):
        return nearest
    return next(filter(None, (list(filter(_is_wrapped, parts)) for parts in by_depth)), nearest)


def _parts_of(path: Keys, value: Object) -> list[Part]:
    if _is_by_column(value):
        return [Part(path, partial(_from_pandas, value))]
    parts, grids, others = [], [], []
    for key, items in value.items():
        if are_records(items):
            parts.append(Part((*path, key), partial(_as_they_are, items)))
        elif _are_lists(items) and any(_is_plain(cell) for row in items[:_MANY_RECORDS] for cell in row):
            heading, names = _names_beside(value, len(items[0]))
            grid = _grid((*path, key), value, heading, names)
            has_names = are_rows(items) and bool(names or all(isinstance(cell, str) for cell in items[0]))
            if has_names or (key.lower() in _ROWS_UNDER and max(map(len, items)) > 1):
                grids.append(grid)
            else:
                others.append(grid._replace(is_likely=False))
    parts = [part for part in parts if not any(part.path[-1] in grid.helped_by for grid in grids)]
    if any(part.path[-1].lower() in RECORDS_UNDER for part in parts):  # `fields` then only describes `records`
        parts = [part._replace(is_likely=not _NAMES_BESIDE.fullmatch(part.path[-1])) for part in parts]
    if parts:
        return parts + [grid._replace(is_likely=_stands_beside(grid, value, parts)) for grid in grids] + others
    if grids:
        return grids + others
    if _is_keyed(value):
        return [Part(path, partial(_from_keyed, value))]
    return [Part(path, partial(_from_lists, value))] if _is_list_per_column(value) else others


def _stands_beside(grid: Part, value: Object, records: list[Part]) -> bool:
    """Beside records, a list of lists may be a mere detail. It needs names for its columns, or two other signs."""
    key = grid.path[-1]
    first, last = value[key][0], value[key][-1]
    has_header = all(isinstance(cell, str) for cell in first) and not all(isinstance(cell, str) for cell in last)
    are_asides = all(part.path[-1].lower() in ASIDES for part in records)
    return bool(grid.helped_by) or sum([key.lower() in _ROWS_UNDER, has_header, are_asides]) >= 2


def _grid(path: Keys, value: Object, heading: str, names: list[str]) -> Part:
    """pandas writes the rows' labels beside them. Their numbers alone say nothing."""
    rows, labels = value[path[-1]], value.get("index")
    if not (names and isinstance(labels, list) and len(labels) == len(rows)) or labels == list(range(len(rows))):
        return Part(path, partial(from_rows, rows, names), (heading,) if names else ())
    labelled = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    return Part(path, partial(from_rows, labelled, ["index", *names]), (heading, "index"))


def _as_they_are(records: list[Object | None], job: Job) -> list[Object]:
    if None in records:
        job.warn(f"Records that are null were left out: {records.count(None):,} of {len(records):,}.")
    return [record for record in records if record is not None]


def _is_by_column(value: Object) -> bool:
    columns = list(value.values())
    labels = list(columns[0]) if columns and isinstance(columns[0], dict) else []
    is_index = bool(labels) and (all(map(str.isdecimal, labels)) or _are_dates(labels))
    if not (is_index and all(type(column) is dict and list(column) == labels for column in columns)):
        return False
    return len(columns) > 1 or not _is_keyed(columns[0])


def _are_dates(labels: Iterable[str]) -> bool:
    return all(kind(label) == "date" for label in labels)


def _from_pandas(value: Object, job: Job) -> list[Object]:
    labels = next(iter(value.values()))
    rows = [{name: column[label] for name, column in value.items()} for label in labels]
    if all(map(is_year, labels)) and "year" not in map(str.lower, value):
        job.warn("It holds one object per column, as pandas writes. The row labels are in column 'year'.")
        return [{"year": int(label), **row} for label, row in zip(labels, rows, strict=True)]
    name = _unused("index", value)
    is_asked_for = name in map(str.casefold, job.options.types)
    if is_asked_for or _are_dates(labels) or all(map(_NO_ROW_NUMBER.fullmatch, labels)):
        job.warn(f"It holds one object per column, as pandas writes. The row labels are in column {shown(name)}.")
        return [{name: _as_number(label), **row} for label, row in zip(labels, rows, strict=True)]
    job.warn(
        "It holds one object per column, as pandas writes. The row labels were left out. "
        f"To keep them, set --type to {name}=number."
    )
    return rows


def _unused(name: str, others: Iterable[str]) -> str:
    taken = set(map(str.casefold, others))
    while name in taken:
        name = f"_{name}"
    return name


def _as_number(label: str) -> int | str:
    is_number = label.isdecimal() and len(label) <= _DIGITS_OF_A_NUMBER and str(int(label)) == label
    return int(label) if is_number else label


def _is_keyed(value: Object) -> bool:
    """Objects that have most of their keys in common, unlike the sections of a document."""
    records = [record for record in value.values() if record is not None]
    if len(records) < 2 or not are_records(list(value.values())):
        return False
    first, *others = ({key for key, item in record.items() if _is_plain(item)} for record in records[:_ENOUGH_VALUES])
    alike = sum(2 * len(first & keys) >= max(len(first), len(keys)) for keys in others)
    if all(records) and first and 2 * alike > len(others):
        return True
    # Among many, most keys may be optional.
    commonest = max(Counter(key for keys in others for key in keys).values(), default=0)
    return len(others) >= _MANY_RECORDS and commonest >= 0.8 * len(others)


def _from_keyed(value: Object, job: Job) -> Iterator[Object]:
    name = _unused("key", (name for record in value.values() for name in record or ()))
    job.warn(
        f"Each of its keys was read as a row, and is in column {shown(name)}. For one row, set --pick to {WHOLE!r}."
    )
    return ({name: key, **(record or {})} for key, record in value.items())


def _is_list_per_column(value: Object) -> bool:
    """Beside long lists there may be a plain value or two, such as a status."""
    columns = [item for item in value.values() if isinstance(item, list)]
    rest = {key: item for key, item in value.items() if not isinstance(item, list)}
    if len(columns) < max(2, 2 * len(rest)) or {len(column) for column in columns} != {len(columns[0])}:
        return False
    are_remarks = all(_is_plain(item) and key.lower() not in IDENTITY for key, item in rest.items())
    return are_remarks and len(columns[0]) >= (_MANY_RECORDS if rest else 2)


def _from_lists(value: Object, job: Job) -> Iterator[Object]:
    job.warn(f"Each of its lists was read as a column. For one row, set --pick to {WHOLE!r}.")
    columns = [item if isinstance(item, list) else itertools.repeat(item) for item in value.values()]
    return (dict(zip(value, row, strict=True)) for row in zip(*columns, strict=False))


def _names_beside(value: Object, width: int) -> tuple[str, list[str]]:
    """The key, and the names under it, that an object gives for the columns of its rows."""
    for key, items in value.items():
        if _NAMES_BESIDE.fullmatch(key) and isinstance(items, list) and len(items) == width:
            names = [item.get("name", item.get("id")) if isinstance(item, dict) else item for item in items]
            if all(name is not None and _is_plain(name) for name in names):
                return key, list(map(str, names))
    return "", []


def _header(job: Job, head: list[Any]) -> headers.Header:
    """Unlike a CSV file, a list of rows often has none."""
    texts = [["" if cell is None else str(cell) for cell in row] for row in head if isinstance(row, list)]
    header = headers.find(job, list(enumerate(texts, 1)))
    if header.line and job.options.header_row is None and not header.titles:
        job.warn(
            f"The row that starts with {shown(filled(header.cells)[0])} was taken as the header. "
            "If it is data, set --header-row to 0."
        )
    return header


def from_rows(rows: Iterable[Any], names: list[str], job: Job) -> Iterator[Any]:
    """Without `names`, the header is found as in a CSV file."""
    rows = iter(rows)
    head = list(itertools.islice(rows, headers.rows_needed(job)))
    if not names:
        header = _header(job, head)
        names, head = header.cells, head[header.last_line :]
    names = headers.column_names(job, names)
    has_warned = has_total = False
    for number, row in enumerate(itertools.chain(head, rows), 1):
        if not isinstance(row, list):
            yield row
            continue
        if len(row) != len(names) and not has_warned:
            has_warned = True
            job.warn(f"Data row {number:,} has a length of {len(row)}, not {len(names)}. Short rows end in nulls.")
        if not has_total and (word := totals.word_in([cell for cell in row if isinstance(cell, str)])):
            has_total = True
            job.warn(f"Rows labelled {shown(word)} were loaded as data, so sums may count twice.")
        if len(row) > len(names):
            names = headers.column_names(job, names + [""] * (len(row) - len(names)))
        yield dict(itertools.zip_longest(names, row))


def beside(document: Object, parts: list[Part]) -> list[Keys]:
    """The keys on the way to these tables that are in none of them."""
    paths = [part.path for part in parts] + [(*part.path[:-1], key) for part in parts for key in part.helped_by]
    return keys_beside(document, paths)


def keys_beside(document: Object, paths: list[Keys]) -> list[Keys]:
    found: list[Keys] = []

    def visit(path: Keys, value: Object) -> None:
        for key, inner in value.items():
            here = (*path, key)
            if here in paths:
                continue
            if any(other[: len(here)] == here for other in paths):
                visit(here, inner)
            else:
                found.append(here)

    if () not in paths:
        visit((), document)
    return found
