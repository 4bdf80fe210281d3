"""Builds slices in a child process. It reads whole tables and has the hash key, so no caller's SQL runs in it.

DuckDB's errors quote values. None leaves this process: the launcher reports only an error's class and place.
"""

import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from workspace.errors import Limit

from .. import launcher, space
from ..launcher import Progress, Request
from ..names import quote
from ..parquet import scan, scan_all
from ..storage import sync
from . import store
from .cut import EVERY_ROW, Cut, Rule, any_of
from .store import Form, Manifest, Series, Wanted

if TYPE_CHECKING:
    import duckdb

MEMORY_MB = 768
_NARROW = 20  # a rule goes in a patch if the widest one admits over this many times its rows
# A patch finds its rows by these, which a column of the same name would shadow.
_POSITIONS = {"rowid", "file_index", "file_row_number"}


@dataclass
class Build(Request[Progress, None]):
    wanted: Wanted
    may_patch: bool
    scratch: str  # a staging folder
    most_mb: int

    def answer(self, context: Progress) -> None:
        import duckdb

        config = {"memory_limit": f"{MEMORY_MB}MiB", "temp_directory": f"{self.scratch}/spill", "threads": "1"}
        with duckdb.connect(config=dict(config)) as engine:
            engine.execute("SET TimeZone = 'UTC'; SET Calendar = 'gregorian'; SET parquet_metadata_cache = true")
            builder = _Builder(engine, Path(self.scratch), self.most_mb)
            base = builder.widest(self.wanted) if self.may_patch else self.wanted.cut
            whole = builder.once(self.wanted.with_cut(base), "whole", builder.whole)
            if base != self.wanted.cut:
                builder.once(self.wanted, "patch", lambda draft: builder.patch(draft, base, whole))


@dataclass
class _Draft:
    wanted: Wanted
    folder: Path
    earlier: list[tuple[Path, Manifest]]  # slices of the same rule and form, for other versions


@contextmanager
def _turn(wanted: Wanted) -> Iterator[None]:
    """Servers that share a lake build each slice once."""
    locks = Path("slices", wanted.table)
    locks.mkdir(parents=True, exist_ok=True)
    with FileLock(locks / f"lock-{wanted.rule[0]}"):
        yield


def _in_common(first: Sequence[str], second: Sequence[str]) -> int:
    """How many parts, from the first, two versions share."""
    pairs = list(zip(first, second, strict=False))
    return next((at for at, (one, other) in enumerate(pairs) if one != other), len(pairs))


def _narrow(cut: Cut, base: Cut) -> list[Rule]:
    return [rule for rule in cut.rules if rule not in base.rules]


def _improved(cut: Cut, base: Cut) -> list[int]:
    """The positions of the columns in which a narrow rule may give more than the base."""
    return [
        at
        for at in range(len(cut.columns))
        if max(rule.masks[at] for rule in _narrow(cut, base)) > min(rule.masks[at] for rule in base.rules)
    ]


def _is_changed(wanted: Wanted, base: Cut) -> str:
    """SQL: whether a row of the base has another value for the caller. The CASE spares most rows the masks."""
    cut, key = wanted.cut, wanted.key
    differs = [f"({cut.cell(at, key)}) IS DISTINCT FROM ({base.cell(at, key)})" for at in _improved(cut, base)]
    return f"CASE WHEN {any_of(_narrow(cut, base))} THEN {' OR '.join(differs) or 'FALSE'} END"


class _Builder:
    def __init__(self, engine: "duckdb.DuckDBPyConnection", scratch: Path, most_mb: int) -> None:
        self._engine, self._scratch, self._most_mb = engine, scratch, most_mb

    def _count(self, wanted: Wanted, conditions: list[str]) -> tuple[int, ...]:
        counting = ", ".join(f"count(*) FILTER ({condition})" for condition in conditions)
        return self._engine.execute(f"SELECT {counting} FROM {scan_all(wanted.paths)}").fetchall()[0]

    def widest(self, wanted: Wanted) -> Cut:
        """The cut without its narrow rules. Many people have that part in common.

        A patch shows in plans and in the order of rows. So whether there is one, and what it holds, must follow from
        what the caller sees.
        """
        cut = wanted.cut
        if len(cut.rules) < 2 or not _POSITIONS.isdisjoint(name.lower() for name in cut.names):
            return cut
        if cut.shows_what_it_tests:
            counts = self._count(wanted, [rule.where for rule in cut.rules])
            wide = [rule for rule, count in zip(cut.rules, counts, strict=True) if count * _NARROW >= max(counts)]
            return cut._replace(rules=tuple(wide))
        base = cut._replace(rules=tuple(rule for rule in cut.rules if rule.where == EVERY_ROW))
        if not base.rules or base == cut:
            return cut
        changed, every = self._count(wanted, [_is_changed(wanted, base), EVERY_ROW])
        return base if changed * _NARROW < every else cut

    def once(self, wanted: Wanted, form: Form, write: Callable[[_Draft], Manifest]) -> Manifest:
        target = Path(wanted.folder(form))
        with _turn(wanted):
            if manifest := store.read(target):
                return manifest
            others = [(one, store.read(one)) for one in target.parent.glob(f"{wanted.rule}.*.{form}")]
            draft = _Draft(wanted, self._scratch / form, [(one, found) for one, found in others if found])
            draft.folder.mkdir()
            manifest = write(draft)
            manifest.size = space.used_by(draft.folder)
            if manifest.size > self._most_mb * space.MB:
                raise Limit(f"Your view of a restricted table is larger than {self._most_mb:,} MB (NEKT_SLICE_MB).")
            manifest.write(draft.folder)
            for file in draft.folder.iterdir():
                sync(file)
            store.remove(target)
            draft.folder.rename(target)
            return manifest

    def _series(self, draft: _Draft, select: Callable[[int], str], pick: Callable[[Manifest], Series | None]) -> Series:
        import duckdb

        from .writing import Earlier, SeriesWriter

        paths = draft.wanted.paths
        found = [
            Earlier(folder, series, _in_common(manifest.parts, paths))
            for folder, manifest in draft.earlier
            if (series := pick(manifest))
        ]
        if found:
            before = set(draft.folder.iterdir())
            with suppress(OSError, duckdb.Error):  # it was evicted meanwhile, or is damaged
                best = max(found, key=lambda one: one.shared)
                return SeriesWriter(self._engine, draft.folder, select).write(paths, best)
            for file in set(draft.folder.iterdir()) - before:
                file.unlink()
        return SeriesWriter(self._engine, draft.folder, select).write(paths, None)

    def _rows(self, draft: _Draft, where: str) -> Series:
        wanted = draft.wanted
        cells = [f"{wanted.cut.cell(at, wanted.key)} AS {quote(name)}" for at, name in enumerate(wanted.cut.names)]

        def select(part: int) -> str:
            return f"SELECT {', '.join(cells)} FROM {scan(wanted.paths[part])} WHERE {where}"

        return self._series(draft, select, lambda manifest: manifest.rows)

    def whole(self, draft: _Draft) -> Manifest:
        return Manifest(list(draft.wanted.paths), self._rows(draft, any_of(draft.wanted.cut.rules)))

    def patch(self, draft: _Draft, base: Cut, whole: Manifest) -> Manifest:
        wanted, cut = draft.wanted, draft.wanted.cut
        under = wanted.with_cut(base)
        draft.earlier = [(folder, one) for folder, one in draft.earlier if under.rule in one.base]
        narrow = _narrow(cut, base)
        lacking = "FALSE" if base.has_every_row else f"({any_of(narrow)}) AND ({any_of(base.rules)}) IS NOT TRUE"
        manifest = Manifest(list(wanted.paths), self._rows(draft, lacking), base=under.folder("whole"))
        better = _improved(cut, base)
        if not better:
            return manifest
        number = f"n{uuid.uuid4().hex}"  # no column has this name, not even a hidden one
        cells = [f"{cut.cell(at, wanted.key)} AS {quote(cut.names[at])}" for at in better]

        def select(part: int) -> str:
            position = f"{sum(whole.rows.counts[:part]) - 1} + row_number() OVER ()"
            numbered = f"SELECT *, {position} AS {number} FROM {scan(wanted.paths[part])} WHERE {any_of(base.rules)}"
            return f"SELECT {number} AS rowid, {', '.join(cells)} FROM ({numbered}) WHERE {_is_changed(wanted, base)}"

        manifest.changed = [cut.names[at] for at in better]
        manifest.changes = self._series(draft, select, lambda earlier: earlier.changes)
        return manifest


if __name__ == "__main__":
    launcher.serve(lambda request, progress: request.answer(progress))
