"""Turns the rows that a run made into its outputs' next versions."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from workspace.actions import additions, children, versions
from workspace.actions.runs import Result
from workspace.errors import Invalid
from workspace.lakehouse import names, parquet
from workspace.lakehouse.readers.orders import Order
from workspace.models import Table
from workspace.models.pipelines import Version

from .log import Log


@dataclass(frozen=True)
class Delivery:
    table: Table
    order: Order  # to read the rows
    mode: str
    keys: list[str]  # of a merge
    is_strict: bool = False  # the table's columns and their types may not change


def _require_same_columns(table: Table, columns: list[tuple[str, str]]) -> None:
    old = {(names.key(one["name"]), parquet.without_hugeint(one["type"])) for one in table.columns}
    new = {(names.key(name), parquet.without_hugeint(kind)) for name, kind in columns}
    if table.version and old != new:
        had, has = (", ".join(map(" ".join, sorted(side))) or "nothing" for side in (old - new, new - old))
        raise Invalid(f"The columns of {table} would change, from {had} to {has}, and schema_evolution is strict.")


@contextmanager
def prepared(deliveries: list[Delivery], log: Log, watch: Callable[[], None]) -> Iterator[list[Result]]:
    """Publish them inside the block, which holds the turn of each table that is built on."""
    with ExitStack() as turns:
        results = []
        for one in sorted(deliveries, key=lambda one: one.table.pk):
            if one.mode == Version.Mode.OVERWRITE:
                table, order = one.table, replace(one.order, in_parts=True)
                read = children.ask(order, order.label, order.folder, lambda *_: watch())
                parts = [versions.stage(path) for path in read.tables[0].paths]
                contents, rows, warnings = (
                    versions.Contents(parts, parts[0].columns),
                    read.tables[0].rows,
                    read.warnings,
                )
            else:
                table = turns.enter_context(additions.turn(one.table))
                keys = one.keys if one.mode == Version.Mode.MERGE else []
                ready = additions.prepare(table, replace(one.order, more_columns=True), keys, lambda *_: watch())
                contents, rows, warnings = ready.contents, ready.added.rows, ready.added.warnings
            if one.is_strict:
                _require_same_columns(table, contents.columns)
            for warning in warnings:
                log.say(warning)
            results.append(Result(table, contents, rows))
        yield results
