"""Cuts one execution's rows into replies. Later pages go to a file that any server process can read."""

import itertools
import json
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from workspace.errors import Limit, NotFound

from .. import space
from . import previews
from .jobs import Label, Paging
from .jobs import Page as Page

_ENVELOPE_BYTES = 700  # room for a reply's other keys, its page token and its notice
_FILE_BYTES = 256 * 2**20
EXPIRED = "These results have expired. Run the query again."

dumps = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), allow_nan=False).encode


def json_size(value: Any) -> int:
    return len(dumps(value).encode())


def _shorten(row: list[Any], room: int) -> list[Any]:
    """Cut the largest cells to an equal size, such that the row fits."""
    sizes = [json_size(cell) for cell in row]
    room -= len(row) + 2
    share = 0
    for done, size in enumerate(sorted(sizes)):
        share = room // (len(row) - done)
        if size > share:
            break
        room -= size
    return [cell if size <= share else _cut(cell, share) for cell, size in zip(row, sizes, strict=True)]


def _cut(cell: Any, room: int) -> str:
    text = cell if isinstance(cell, str) else dumps(cell)
    mark, kept = f"…[cut: {len(text)} characters]", text[:room]
    while kept and (size := json_size(kept + mark)) > room:
        kept = kept[: len(kept) * room // size]
    return kept + mark


class Batch(NamedTuple):
    """The rows of one reply. It is one line of a result's file."""

    data: list[list[Any]]
    notice: str
    more: bool
    is_cut_off: bool = False  # paging stops here, before the result's end

    def page(self, columns: list[str], types: list[str]) -> Page:
        page: Page = {"columns": columns, "column_types": types, "data": self.data}
        if self.notice:
            page["notice"] = self.notice
        return page


def split(rows: Iterator[list[Any]], paging: Paging, room: int) -> Iterator[Batch]:
    """A batch is yielded only once it is known whether another follows."""
    data: list[list[Any]] = []
    notice, used, total_bytes = "", 0, 0
    for count, row in enumerate(rows):
        if count == paging["total_rows"] or total_bytes > _FILE_BYTES:
            bound = "NEKT_PAGING_ROWS" if total_bytes <= _FILE_BYTES else f"{_FILE_BYTES >> 20} MB"
            notice = f"Paging stops after {count:,} rows ({bound}). Filter or aggregate to see the rest."
            yield Batch(data, notice, more=False, is_cut_off=True)
            return
        size = json_size(row) + 1
        if cut := size > room:
            row = _shorten(row, room)
            size = json_size(row) + 1
        if data and (used + size > room or len(data) == paging["reply_rows"]):
            yield Batch(data, notice, more=True)
            data, notice, used = [], "", 0
        if cut:
            notice = "A cell was cut to fit the reply (NEKT_REPLY_BYTES). Read it in parts with substr()."
        data.append(row)
        used, total_bytes = used + size, total_bytes + size
    yield Batch(data, notice, more=False)


def short_types(types: list[str]) -> list[str]:
    return [kind if len(kind) < 1000 else f"{kind[:999]}…" for kind in types]


def room_for_rows(columns: list[str], types: list[str], paging: Paging) -> int:
    room = paging["reply_bytes"] - _ENVELOPE_BYTES - json_size({"columns": columns, "column_types": types})
    if room < 4 * len(columns):
        raise Limit(f"{len(columns):,} columns do not fit in one reply (NEKT_REPLY_BYTES). Select fewer.")
    return room


def write(columns: list[str], types: list[str], rows: Iterator[list[Any]], paging: Paging) -> Page:
    """The first page. If more follow, its `next` is the (file, offset) to `read`."""
    types = short_types(types)
    room = room_for_rows(columns, types, paging)
    if "cell_length" in paging:
        rows = previews.shortened(rows, types, paging["cell_length"])
    batches = split(rows, paging, room)
    first = next(batches)
    page = first.page(columns, types)
    if not first.more:
        return page
    path = Path("results", uuid.uuid4().hex)
    try:
        with path.open("wb") as file:
            for line in itertools.chain([(paging["label"], columns, types)], batches):
                space.require_room(path.parent)
                file.write(dumps(line).encode() + b"\n")
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    page["next"] = (path.name, 0)
    return page


def read(folder: Path, name: str, offset: int) -> tuple[Label, Page]:
    """A later page, after the label that its query was given."""
    try:
        with (folder / name).open("rb") as file:
            label, columns, types = json.loads(file.readline())
            if offset:
                file.seek(offset)
            batch = Batch(*json.loads(file.readline()))
            page = batch.page(columns, types)
            if batch.more:
                page["next"] = (name, file.tell())
            return label, page
    except (FileNotFoundError, ValueError, TypeError):  # a damaged file is as good as none
        raise NotFound(EXPIRED) from None
