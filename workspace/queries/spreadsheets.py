"""CSV downloads in which no cell becomes a formula."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence

from django.http import StreamingHttpResponse

from workspace.lakehouse.formulas import inert

Batch = Iterable[Sequence[object]]


def _cell(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else str(value)
    return inert(text)


def _text(columns: Sequence[str], batches: Iterable[Batch]) -> Iterator[str]:
    yield "\ufeff" + ",".join(columns) + "\r\n"  # the mark makes Excel read UTF-8
    for batch in batches:
        text = io.StringIO()
        csv.writer(text).writerows(map(_cell, row) for row in batch)
        yield text.getvalue()


def download(name: str, columns: Sequence[str], batches: Iterable[Batch]) -> StreamingHttpResponse:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingHttpResponse(_text(columns, batches), "text/csv; charset=utf-8", headers=headers)
