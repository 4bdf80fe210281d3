"""Where an incremental read begins, and how far it has come."""

from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

from workspace.lakehouse.names import literal, quote
from workspace.lakehouse.readers.appending import relation
from workspace.lakehouse.readers.job import Job

from .requests import TIMES, Bookmark, RemoteColumn

LOOK_BACK_SECONDS = 900
LOOK_BACK_UNITS = 1000
# A time without a zone may be in any of them.
_MOST_AHEAD, _MOST_BEHIND = timedelta(hours=14), timedelta(hours=12)


def _parsed(column: RemoteColumn, text: str) -> datetime | Decimal:
    return datetime.fromisoformat(text) if column.type in TIMES else Decimal(text)


def start(column: RemoteColumn, bookmark: Bookmark, look_back: int | None) -> str | None:
    """An SQL literal for the lowest value to read, itself included. None means every row.

    A transaction that was open during the last sync may since have committed rows below the cursor. So reading
    begins where the cursor stood before that transaction was first seen. The look-back is for those that were
    not seen: on a replica, or because they began just between the look at them and the read.
    """
    marks = [bookmark.cursor, *bookmark.open_transactions.values()]
    if None in marks:
        return None
    lowest = min(_parsed(column, str(mark)) for mark in marks)
    if isinstance(lowest, Decimal):
        if look_back is None:
            look_back = LOOK_BACK_UNITS
        return str(int(lowest // 1) - look_back - (1 if lowest < 0 else 0))
    try:
        moment = lowest - timedelta(seconds=LOOK_BACK_SECONDS if look_back is None else look_back)
    except OverflowError:
        return None
    return literal(str(moment.date() if column.type == "DATE" else moment))


def advance(job: Job, column: RemoteColumn, paths: list[Path], cursor: str | None, began: datetime) -> str | None:
    """It never passes the start of the read, given in UTC, or one future value would hide the changes until then."""
    ceiling = None
    if column.type in TIMES:
        latest = ceiling = began
        if column.type != "TIMESTAMPTZ":
            latest, ceiling = began + _MOST_AHEAD, began - _MOST_BEHIND
        kind, result, usable = column.type, "TIMESTAMP", f"v BETWEEN '0001-01-01' AND '{latest}'"
    else:
        kind, result, usable = "DECIMAL(38,6)", "DECIMAL(38,6)", "true"
    values = f"SELECT TRY_CAST({quote(column.name)} AS {kind}) AS v FROM {relation(*paths)}"  # it may be kept as text
    [(highest,)] = job.rows(f"SELECT max(v)::{result}::VARCHAR FROM ({values}) WHERE {usable}")
    reached = max(filter(None, [cursor, highest]), key=lambda text: _parsed(column, text), default=None)
    if reached and ceiling and datetime.fromisoformat(reached) > ceiling:
        return str(ceiling)
    return reached
