"""What a query or a notebook would give, before it is saved. It reads with the caller's access, and stores nothing."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from django.conf import settings

from workspace import access, queries
from workspace.access import Principal, budgets
from workspace.access import pipelines as rules
from workspace.actions import catalog, children
from workspace.actions.pipelines import Draft
from workspace.errors import Invalid, Limit, Unavailable
from workspace.lakehouse import names
from workspace.models import Table, lake
from workspace.queries import rows, sheets
from workspace.queries.metering import metered
from workspace.queries.sheets import Viewed

from . import definitions, notebook
from .log import Log
from .outputs import Delivery

ROWS = 100
_LOG_BYTES = 20_000
_sandbox_turn = threading.Lock()  # a notebook may take as much memory as a run, outside of the runs' slots


class Output(NamedTuple):
    name: str  # empty for a query's
    viewed: Viewed


@dataclass
class Preview:
    outputs: list[Output] = field(default_factory=list)
    restricted: list[str] = field(default_factory=list)
    log: str = ""


class NotebookFailed(Invalid):
    def __init__(self, cause: str, log: str) -> None:
        super().__init__(cause)
        self.log = log


def of_query(actor: Principal, sql: str, dialect: str | None) -> Preview:
    rules.require_create_somewhere(actor)
    definitions.plan_query(actor, sql, dialect)
    viewed = sheets.first(actor, sql, dialect, most_rows=ROWS)
    names.require_distinct(viewed.sheet.columns)
    return Preview([Output("", viewed)], list(viewed.restricted))


def _output(actor: Principal, name: str) -> Table:
    """Not saved, if it is a new one."""
    rules.require_create(actor, catalog.layer_to_write(actor, name.partition(".")[0]))
    return catalog.table_to_write(actor, name)


def _first_rows(actor: Principal, delivery: Delivery, watch: notebook.Watch) -> Output:
    """What left the sandbox is read and written afresh first, as in a run."""
    order = delivery.order

    def rewrite() -> Path:
        [read] = children.ask(order, order.label, order.folder, lambda *_: watch.clock()).tables
        return read.paths[0]

    path = metered(actor, rewrite, lambda _: 0)  # only its error is shown, which can quote what was saved
    return Output(str(delivery.table), sheets.of_staged(actor, path, ROWS))


def _run(actor: Principal, book: notebook.Notebook, folder: Path) -> Preview:
    log, watch = Log(_LOG_BYTES), notebook.Watch(queries.current_call().cancel, folder, "NEKT_QUERY_SECONDS")
    try:
        deliveries = notebook.execute(book, folder, log, watch)
    except Invalid as refusal:
        raise NotebookFailed(str(refusal), metered(actor, lambda: str(log))) from None
    outputs = [_first_rows(actor, delivery, watch) for delivery in deliveries]
    restricted = [str(one.table) for one in book.inputs if one.cut]
    return Preview(outputs, restricted, metered(actor, lambda: str(log)))


def of_notebook(actor: Principal, draft: Draft, code: str, input_tables: Iterable[str]) -> Preview:
    """It gets the time of a query, since someone is waiting for it."""
    call = queries.current_call()
    call.sql = code
    first = _output(actor, draft.output)
    if not settings.NEKT_RUN_SLOTS:
        raise Unavailable("This server leaves notebooks to separate workers (NEKT_RUN_SLOTS), so it previews none.")
    uses = definitions.check_notebook(actor, draft, code, input_tables)
    written = [first, *(_output(actor, name) for name in uses.further_outputs)]
    own = notebook.outputs_read(written, uses.needs, uses.declared)
    call.touch(own)
    budgets.require_left(actor)
    seconds = settings.NEKT_QUERY_SECONDS
    inputs = [rows.of(actor, table, seconds, plain=True) for table in (*uses.tables, *own)]
    volumes = [notebook.Volume(str(one), list(access.files(actor).filter(volume=one))) for one in uses.volumes]
    if not _sandbox_turn.acquire(blocking=False):
        raise Limit("Another notebook is being previewed. Try again shortly.")
    try:
        with lake().staging() as folder:
            return _run(actor, notebook.Notebook(code, inputs, written, volumes, uses.needs.engine), folder)
    finally:
        _sandbox_turn.release()
