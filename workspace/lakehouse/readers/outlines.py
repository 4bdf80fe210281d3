"""The first and last rows of a file as they are written, with what became of each, for a person to correct."""

from collections import deque

from .cells import Row, bare, is_blank
from .headers import Header
from .job import Job
from .orders import OutlineRow, Role
from .region import Region, Rows

_NEAR = 5  # rows to show on each side of the header, of the table's end and of the file's
_MOST_FIRST = 40
_SHOWN_WHOLE = 60  # a file of so many rows
_CELLS, _CELL_LENGTH = 12, 80


def of(job: Job, rows: Rows, header: Header, region: Region, numbered_to: int | None = None) -> list[OutlineRow]:
    """With `numbered_to`, the rows are those up to that line and then the last ones, whose lines are not known."""
    kept: dict[int, Row] = {}
    recent: deque[tuple[int, Row]] = deque(maxlen=_SHOWN_WHOLE)
    count = wanted_until = 0
    for place, row in enumerate(row for row in rows() if not is_blank(row[1])):
        count = place + 1
        if row[0] == region.end or row[0] in region.landmarks or header.line <= row[0] <= header.last_line:
            kept.update(list(recent)[-_NEAR:])
            wanted_until = place + _NEAR
        if place < max(_NEAR, wanted_until) or (row[0] < header.line and place < _MOST_FIRST):
            kept[place] = row
        recent.append((place, row))
    kept.update(recent if count <= _SHOWN_WHOLE else list(recent)[-2 * _NEAR :])

    def role(line: int, after: int) -> Role:
        if line <= header.last_line:
            return "header" if line >= header.line else "left out"
        return "data" if region.has(line) and after >= (job.options.skip_footer or 0) else "left out"

    outline = []
    for place, (line, cells) in sorted(kept.items()):
        is_numbered, after = numbered_to is None or line <= numbered_to, count - place - 1
        outline.append(
            OutlineRow(
                line=line if is_numbered else None,
                rows_after=None if numbered_to is not None and is_numbered else after,
                cells=[bare(cell)[:_CELL_LENGTH] for cell in cells[:_CELLS]],
                role=role(line, after),
                follows_more=place > 0 and place - 1 not in kept,
            )
        )
    return outline
