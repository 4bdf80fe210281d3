"""One execution's rows as numbered pages, for a person who moves through them in both directions.

A result of several pages is a file: a line for each page, a line of contents, and the offset of that line.
"""

import itertools
import json
import os
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from workspace.errors import NotFound

from .. import space
from . import pages
from .jobs import Label, Paging, Sheet
from .values import Result

_OFFSET_BYTES = 16


class _Contents(NamedTuple):
    label: Label
    columns: list[str]
    types: list[str]
    places: list[tuple[int, int]]  # of each page: its offset in the file, and how many rows come before it
    total: int
    is_whole: bool


def _sheet(contents: _Contents, file: str, number: int, batch: pages.Batch) -> Sheet:
    return Sheet(
        columns=contents.columns,
        types=contents.types,
        rows=batch.data,
        notice=batch.notice,
        file=file,
        number=number,
        pages=len(contents.places),
        rows_before=contents.places[number - 1][1],
        total=contents.total,
        is_whole=contents.is_whole,
    )


def _store(path: Path, batches: Iterable[pages.Batch], empty: _Contents) -> _Contents:
    contents = empty._replace(places=[], total=0)
    with path.open("wb") as file:
        for batch in batches:
            space.require_room(path.parent)
            contents.places.append((file.tell(), contents.total))
            contents = contents._replace(total=contents.total + len(batch.data), is_whole=not batch.is_cut_off)
            file.write(pages.dumps(batch).encode() + b"\n")
        offset = file.tell()
        file.write(f"{pages.dumps(contents)}\n{offset:0{_OFFSET_BYTES}}".encode())
    return contents


def write(result: Result, paging: Paging) -> Sheet:
    """The first page."""
    types = pages.short_types(result.types)
    batches = pages.split(result.rows, paging, pages.room_for_rows(result.columns, types, paging))
    first = next(batches)
    contents = _Contents(paging["label"], result.columns, types, [(0, 0)], len(first.data), not first.is_cut_off)
    if not first.more:
        return _sheet(contents, "", 1, first)
    path = Path("results", uuid.uuid4().hex)
    try:
        contents = _store(path, itertools.chain([first], batches), contents)
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return _sheet(contents, path.name, 1, first)


def read(folder: Path, name: str, number: int) -> tuple[Label, Sheet]:
    """A page by its number, from 1, after the label that its query was given."""
    try:
        with (folder / name).open("rb") as file:
            file.seek(-_OFFSET_BYTES, os.SEEK_END)
            file.seek(int(file.read()))
            contents = _Contents(*json.loads(file.readline()))
            file.seek(contents.places[number - 1][0])
            return contents.label, _sheet(contents, name, number, pages.Batch(*json.loads(file.readline())))
    except (OSError, ValueError, TypeError, IndexError):  # a damaged file is as good as none
        raise NotFound(pages.EXPIRED) from None
