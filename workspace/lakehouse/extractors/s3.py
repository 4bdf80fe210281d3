"""Files under a prefix in an S3-compatible store. A file there is a table, and so is a folder of like files."""

import os
import re
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from pyarrow import fs

from workspace.errors import Invalid, Unavailable
from workspace.lakehouse import parquet
from workspace.lakehouse.launcher import Progress
from workspace.lakehouse.layout import Piece
from workspace.lakehouse.readers import convert, extending, flags, sources
from workspace.lakehouse.readers.job import printable, shown
from workspace.lakehouse.readers.orders import Added, Addition, Empty, Order
from workspace.lakehouse.storage import checksum
from workspace.words import first_few

from .addresses import Address
from .requests import Bookmark, Extracted, Extraction, RemoteTable

_SETTLED_SECONDS = 60  # a store's times are coarse, so a younger file may change again and look the same
_LASTING = re.compile(r"ACCESS_DENIED|INVALID_ACCESS_KEY|SIGNATURE|NO_SUCH_BUCKET|does not exist|HTTP status 30")
_NOTES = re.compile(r"(?i)(readme|license|leia-?me)\.txt")
_WHERE_TO_SET = "Set a table's reading options where the source's tables are chosen, or with editsource --reading."
_MOST_NAMED = 10


@dataclass(frozen=True)
class _File:
    path: str  # with the bucket
    name: PurePosixPath  # below the prefix
    stamp: str  # empty while it proves nothing

    @property
    def is_data(self) -> bool:
        has_known_suffix = sources.stem(self.name.name) != self.name.name
        return has_known_suffix and not _NOTES.fullmatch(self.name.name)


class _Store:
    def __init__(self, address: Address) -> None:
        os.environ["AWS_EC2_METADATA_DISABLED"] = "true"  # a source has only the keys that it was given
        scheme, _, endpoint = address.options.get("endpoint", "https://").rstrip("/").partition("://")
        keys = {"access_key": address.user, "secret_key": address.password} if address.user else {"anonymous": True}
        self._address, self._root = address, f"{address.host}/{address.database}".rstrip("/")
        self._store = fs.S3FileSystem(
            **keys,
            region=address.options.get("region", "us-east-1"),
            scheme=scheme if endpoint else "https",
            endpoint_override=endpoint or None,
            connect_timeout=10,
            request_timeout=60,
            retry_strategy=fs.AwsStandardS3RetryStrategy(2),
        )

    @contextmanager
    def _asking(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            refusal = Invalid if isinstance(error, ValueError) or _LASTING.search(str(error)) else Unavailable
            raise refusal(f"The store could not be read: {self._address.scrub(error)}") from None

    def files(self) -> dict[str, list[_File]]:
        """By the id of the table that they would be in: the name of a file, or that of a folder with its slash."""
        with self._asking():
            listed = self._store.get_file_info(fs.FileSelector(self._root, recursive=True))
        found: dict[str, list[_File]] = {}
        for info in sorted(listed, key=lambda info: info.path):
            name = PurePosixPath(info.path.removeprefix(f"{self._root}/").lstrip("/"))
            if "_delta_log" in name.parts:
                raise Invalid(
                    "The prefix holds a Delta table, whose files include deleted rows. Choose another prefix."
                )
            is_hidden = any(part.startswith((".", "_", "~$")) for part in name.parts)
            if info.is_file and not is_hidden:
                is_settled = info.mtime_ns / 1e9 < time.time() - _SETTLED_SECONDS
                file = _File(info.path, name, f"{info.size} {info.mtime_ns}" if is_settled else "")
                if len(name.parts) == 1:
                    found[name.name] = [file]
                else:  # folders like year=2026 are parts of the prefix's own table
                    found.setdefault("./" if "=" in name.parts[0] else f"{name.parts[0]}/", []).append(file)
        return found

    def fetch(self, file: _File, folder: Path) -> Path:
        target = folder / file.name  # no part of it starts with a dot
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            with (
                self._asking(),
                self._store.open_input_stream(file.path, compression=None) as stream,
                target.open("wb") as copy,
            ):
                shutil.copyfileobj(stream, copy, 8 * 2**20)
        return target


def _has_data(files: list[_File]) -> bool:
    return any(file.is_data for file in files)


def _left_out(files: list[_File]) -> list[str]:
    """A warning, if any of them is not read."""
    titles = [shown(str(file.name)) for file in files if not file.is_data]
    if not titles:
        return []
    listed = first_few(titles, _MOST_NAMED)
    return [f"Left out, because the name is not that of a data file that can be loaded: {listed}."]


def strays(address: Address) -> list[str]:
    return _left_out([file for files in _Store(address).files().values() if not _has_data(files) for file in files])


def list_tables(address: Address) -> list[RemoteTable]:
    own_name = PurePosixPath(address.host, address.database).name
    ids = [one for one, files in _Store(address).files().items() if _has_data(files)]
    titles = {one: own_name if one == "./" else sources.stem(one) for one in ids}
    repeated = Counter(titles.values())
    return [RemoteTable(one, title if repeated[title] == 1 else one) for one, title in titles.items()]


def _load(request: Extraction, paths: dict[str, Path], pieces: list[Piece], progress: Progress) -> Extracted:
    """Each path goes through the loader, and its rows after those of `pieces`."""
    options = flags.parse(request.choice.reading)
    before, is_full, rows = pieces, not pieces, 0
    warnings: list[str] = []
    table_warnings: list[str] = []
    for label, path in paths.items():
        order = Order(
            path, label, request.folder, options, unpacked_mb=request.unpacked_mb, in_parts=True, more_columns=True
        )
        is_first = is_full and not rows  # a header alone gives no types, so the next file starts the table anew
        try:
            added = _first(order, progress) if is_first else extending.extend(Addition(order, pieces, []), progress)
        except Empty:
            if is_full and len(paths) == 1:
                raise
            warnings.append(printable(f"{label}: It is empty, and adds no rows."))
            continue
        pieces, rows = added.pieces, rows + added.rows
        warnings += added.warnings
        table_warnings = added.table_warnings if is_first else table_warnings + added.table_warnings
    if not pieces:
        raise Invalid("All of its files are empty.")
    options.require_columns(name for name, _ in parquet.shape(pieces[0].path).columns)
    changed = pieces if pieces != before else None
    return Extracted(changed, Bookmark(), rows, is_full, warnings, list(dict.fromkeys(table_warnings)))


def _first(order: Order, progress: Progress) -> Added:
    result = convert.convert(order, progress)
    [table] = result.tables
    pieces = [Piece(part, part.stat().st_size, False) for part in table.paths]
    return Added(pieces, table.rows, 0, result.warnings, table.warnings)


def extract(request: Extraction, progress: Progress) -> Extracted:
    store = _Store(request.address)
    files = store.files().get(request.table.id, [])
    try:
        extracted = _follow(store, request, [file for file in files if file.is_data], progress)
    except Invalid as refusal:
        if " --" in str(refusal):
            raise Invalid(f"{refusal} {_WHERE_TO_SET}") from None
        raise
    extracted.warnings += _left_out(files)
    return extracted


def _follow(store: _Store, request: Extraction, files: list[_File], progress: Progress) -> Extracted:
    """New files are appended. If one has changed or gone, all are read again."""
    folder, before = request.folder / "files", request.bookmark.files
    if not files:
        raise Invalid(f"{request.table.id}: It is gone from the store.")
    seen: dict[str, tuple[str, str]] = {}
    for number, file in enumerate(files):
        progress("Fetching files", number / len(files))
        stamp, digest = before.get(str(file.name), ("", ""))
        if not stamp or stamp != file.stamp:
            digest = checksum(store.fetch(file, folder))
        seen[str(file.name)] = file.stamp, digest
    are_kept = bool(request.pieces) and all(name in seen and seen[name][1] == before[name][1] for name in before)
    if are_kept and len(seen) == len(before):
        return Extracted(None, Bookmark(files=seen), 0, False, [])
    are_kept = are_kept and any(parquet.shape(piece.path).row_count for piece in request.pieces)
    is_partitioned = any("=" in part for file in files for part in file.name.parent.parts)
    if is_partitioned and all(file.name.suffix.lower() == ".parquet" for file in files):
        for file in files:
            store.fetch(file, folder)
        extracted = _load(request, {request.table.id: folder / request.table.id}, [], progress)
    else:
        wanted = [file for file in files if not (are_kept and str(file.name) in before)]
        paths = {str(file.name): store.fetch(file, folder) for file in wanted}
        extracted = _load(request, paths, request.pieces if are_kept else [], progress)
        if is_partitioned:
            extracted.warnings.append(
                f"{request.table.id}: Folders like name=value give columns only to Parquet files."
            )
    extracted.bookmark.files = seen
    return extracted
