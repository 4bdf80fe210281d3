"""Appends, merges and compaction. Each writes only the files whose rows change."""

from dataclasses import replace
from pathlib import Path

from workspace.errors import Invalid
from workspace.lakehouse import layout, names
from workspace.lakehouse.layout import Piece
from workspace.lakehouse.names import quote

from . import appending, convert, writing
from .appending import Match, relation
from .job import Job, file_literal, shown
from .orders import Added, Addition, Compaction, Order, Progress


class _Writer:
    """Writes files with the table's columns. In between, columns go by position: c0, c1 and so on."""

    def __init__(self, job: Job, matches: list[Match], table_bytes: int, samples: list[Path]) -> None:
        self.job, self.matches = job, matches
        self.columns = ", ".join(f"c{at}" for at in range(len(matches)))
        self._table_bytes = table_bytes
        most = max(2048, min(122_880, convert.ROW_GROUP_CELLS // len(matches)))
        self._row_group = min(most, *(writing.row_group_like(job, path) or most for path in samples))

    def rows(self, source: str, is_new: bool = False) -> str:
        """A subquery of a file's rows, numbered in `n`."""
        cells = ", ".join(
            f"{quote(one.new_name if is_new else one.name)}::{one.type} AS c{at}" for at, one in enumerate(self.matches)
        )
        return f"(SELECT row_number() OVER () AS n, {cells} FROM {source})"

    def write(self, rows: str, loose: bool | None = None) -> list[Piece]:
        """Unless `loose` says otherwise, a file is loose if it is small."""
        titles = ", ".join(quote(one.name) for one in self.matches)
        query, size = f"FROM (SELECT {self.columns} FROM {rows}) AS t({titles})", layout.part_bytes(self._table_bytes)
        pieces = []
        for path, count in writing.write_parts(self.job, "Writing the rows", query, self._row_group, size):
            if list(self.job.types(f"FROM {relation(path)}").values()) != [one.type for one in self.matches]:
                raise Invalid("Its rows cannot be stored under the table's column types. Nothing was added.")
            if count:
                size = path.stat().st_size
                pieces.append(Piece(path, size, layout.is_small(size, self._table_bytes) if loose is None else loose))
        return pieces


class _Merge:
    def __init__(self, writer: _Writer, incoming: str, keys: list[str]) -> None:
        self._writer, self._job = writer, writer.job
        known = {names.key(one.name): at for at, one in enumerate(writer.matches)}
        if missing := [key for key in keys if names.key(key) not in known]:
            raise Invalid(f"It has no column {shown(missing[0])}, which --merge-on names.")
        self._places = list(dict.fromkeys(known[names.key(key)] for key in keys))
        self._keys = ", ".join(f"c{at}" for at in self._places)
        self._job.rows(f"CREATE TEMP TABLE incoming AS FROM {incoming}")
        self._job.rows("CREATE TEMP TABLE placed (n BIGINT, piece INTEGER, place BIGINT)")
        self._require_distinct_keys()

    def _require_distinct_keys(self) -> None:
        for at in self._places:
            if empty := self._job.rows(f"SELECT n FROM incoming WHERE c{at} IS NULL ORDER BY n LIMIT 1"):
                name = shown(self._writer.matches[at].name)
                raise Invalid(f"Its data row {empty[0][0]:,} has no {name}, which is the key. Nothing was changed.")
        texts = ", ".join(f"c{at}::VARCHAR" for at in self._places)
        repeats = f"SELECT min(n), max(n), {texts} FROM incoming GROUP BY {self._keys} HAVING count(*) > 1"
        for first, last, *values in self._job.rows(f"{repeats} ORDER BY 1 LIMIT 1"):
            raise Invalid(
                f"Its data rows {first:,} and {last:,} have the same key, {', '.join(map(shown, values))}. "
                "A merge takes each key once. Nothing was changed."
            )

    def touched(self, pieces: list[Piece]) -> set[int]:
        """The places of those that hold one of the keys.

        Only the key columns are read, and only where their ranges meet those of the new rows.
        """
        if not pieces:
            return set()
        matches, paths = self._writer.matches, [str(piece.path) for piece in pieces]
        keys = ", ".join(f"{quote(matches[at].name)}::{matches[at].type} AS c{at}" for at in self._places)
        files = ", ".join(file_literal(piece.path) for piece in pieces)
        source = f"read_parquet([{files}], hive_partitioning = false, filename = '__nekt_part')"
        own = f"(SELECT __nekt_part AS path, {keys} FROM {source})"
        found = self._job.rows(f"SELECT DISTINCT path FROM {own} SEMI JOIN incoming USING ({self._keys})")
        return {paths.index(path) for (path,) in found}

    def into(self, number: int, piece: Piece) -> list[Piece]:
        """A new row takes the place of the first with its key, and any others with that key go."""
        own, columns = self._writer.rows(relation(piece.path)), self._writer.columns
        self._job.rows(
            f"INSERT INTO placed SELECT incoming.n, {number}, min(own.n) FROM {own} own "
            f"JOIN incoming USING ({self._keys}) WHERE incoming.n NOT IN (SELECT n FROM placed) GROUP BY incoming.n"
        )
        kept = f"SELECT n, {columns} FROM {own} ANTI JOIN incoming USING ({self._keys})"
        new = f"SELECT place, {columns} FROM incoming JOIN placed USING (n) WHERE piece = {number}"
        return self._writer.write(f"({kept} UNION ALL {new} ORDER BY 1)", piece.loose)

    @property
    def unplaced(self) -> str:
        return "(FROM incoming ANTI JOIN placed USING (n) ORDER BY n)"

    @property
    def replaced(self) -> int:
        return self._job.rows("SELECT count(*) FROM placed")[0][0]


def _with_columns_of(job: Job, pieces: list[Piece], new: Path) -> list[Piece]:
    """The table's files, written again if the new rows have more columns. Those are null in the old rows."""
    own = appending.column_types(job, pieces[0].path)
    more = {name: kind for name, kind in job.types(f"FROM {relation(new)}").items() if names.key(name) not in own}
    if not more:
        return pieces
    job.warn(f"The table gained the columns {', '.join(map(shown, more))}, which are null in its earlier rows.")
    nulls = ", ".join(f"NULL::{kind} AS {quote(name)}" for name, kind in more.items())
    rewritten = []
    for piece in pieces:
        group = writing.row_group_like(job, piece.path) or 122_880
        query, size = f"SELECT *, {nulls} FROM {relation(piece.path)}", 2 * layout.part_bytes(piece.size) + piece.size
        for path, _ in writing.write_parts(job, "Adding the columns", query, group, size):
            rewritten.append(Piece(path, path.stat().st_size, piece.loose))
    return rewritten


def add_file(job: Job, addition: Addition, new: Path, rows: int) -> Added:
    """For rows that are a Parquet file already."""
    if addition.pieces and addition.order.more_columns:
        addition = replace(addition, pieces=_with_columns_of(job, addition.pieces, new))
    old = [piece.path for piece in addition.pieces]
    matches = appending.match_columns(job, relation(*old or [new]), relation(new))
    writer = _Writer(job, matches, sum(piece.size for piece in addition.pieces), [new, *old[:1]])
    incoming = writer.rows(relation(new), is_new=True)
    merge = _Merge(writer, incoming, addition.keys) if addition.keys else None
    touched = merge.touched(addition.pieces) if merge else set()
    widened, pieces = any(one.widened for one in matches), []
    for number, piece in enumerate(addition.pieces):
        if merge and number in touched:
            pieces += merge.into(number, piece)
        elif widened:  # the files of a version all have the same types
            pieces += writer.write(writer.rows(relation(piece.path)), piece.loose)
        else:
            pieces.append(piece)
    replaced, rest = (merge.replaced, merge.unplaced) if merge else (0, incoming)
    if rows > replaced:
        if pieces and pieces[-1].size < layout.TINY_BYTES:
            rest = f"(FROM {writer.rows(relation(pieces.pop().path))} UNION ALL FROM {rest})"
        pieces += writer.write(rest, None if pieces else False)
    empty = addition.pieces[:1] or [Piece(new, new.stat().st_size, False)]  # a table with no rows still has a file
    return Added(pieces or empty, rows, replaced, list(job.warnings))


def extend(addition: Addition, progress: Progress = lambda stage, share: None) -> Added:
    first = addition.pieces[0].path if addition.pieces else None
    order = replace(addition.order, append_to=first, new_rows_only=True, in_parts=False, keys=addition.keys)
    result = convert.convert(order, progress)
    [read] = result.tables
    assert read.path
    job = Job(addition.order, progress)
    job.warnings = dict.fromkeys(result.warnings)
    with convert.refusing(job):
        return replace(add_file(job, addition, read.path, read.rows), table_warnings=read.warnings)


def compact(compaction: Compaction, progress: Progress = lambda stage, share: None) -> list[Piece]:
    """The same rows in the same order, in fewer files."""
    paths = [piece.path for piece in compaction.pieces]
    job = Job(Order(paths[0], "The table", compaction.folder), progress)
    with convert.refusing(job):
        matches = [Match(name, name, kind, False) for name, kind in job.types(f"FROM {relation(paths[0])}").items()]
        writer = _Writer(job, matches, compaction.table_bytes, paths[:1])
        return writer.write(writer.rows(relation(*paths)))
