"""Takes one run from the queue to its end."""

import ast
import logging
from pathlib import Path

from django.conf import settings
from filelock import BaseFileLock

from workspace import access, queries
from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.actions import endings, runs, versions
from workspace.errors import Canceled, Invalid, Refusal
from workspace.lakehouse import space
from workspace.lakehouse.readers.orders import Order
from workspace.models import Table, lake
from workspace.models.pipelines import Run, Version
from workspace.queries import rows
from workspace.queries.rows import Rows

from . import calls, notebook, outputs, working
from .log import printable
from .working import CUT_OFF as CUT_OFF

logger = logging.getLogger(__name__)


def take_turn(run: Run) -> BaseFileLock | None:
    """The pipeline's lock, if it is free."""
    return working.lock_if_free(str(run.pipeline_id))


def fail(run: Run, cause: str, is_passing: bool = False) -> None:
    runs.fail(run, f"{printable(cause)}\nThe output table is unchanged.", is_passing)


class Work(working.Work[Run]):
    def carry_out(self) -> None:
        try:
            try:
                self._write()
            finally:
                self.store_log()
        except Canceled:  # if a person canceled it, that ending stands
            fail(self.run, CUT_OFF, is_passing=True)
        except Refusal as refusal:
            fail(self.run, str(refusal), endings.may_pass(refusal))
        except Exception:
            if Run.objects.filter(pk=self.run.pk).exists():  # else its pipeline was just deleted
                logger.exception("Run %s failed", self.run)
                fail(self.run, "The run failed on an internal error. The server's log has the cause.")

    def _write(self) -> None:
        version = self.run.version
        actor = access.for_user(version.author, "pipeline") if version.author else access.operator("pipeline")
        call = queries.Call(str(self.run.pipeline), version.sql, cancel=self.cancel)
        call.touch([*version.inputs, *version.volumes.all()])
        with queries.audited(actor, "pipeline.run", call), lake().staging() as folder:
            author, inputs, output = rules.as_author(version.pk)
            self.log.say(f"Running as {author.user}, on {', '.join(call.tables) or 'no inputs'}.")
            if empty := [str(table) for table in inputs if table.version is None]:
                raise Invalid(f"The input {empty[0]} has never been written. Run its pipeline first.")
            if version.kind == Version.Kind.QUERY:
                self._query(rules.reading_only(author, inputs), version, output, folder)
            else:
                book = self._notebook(author, version, inputs)
                with notebook.produce_all(book, folder, self.log, self.cancel) as results:
                    self._publish(results)

    def _query(self, reader: Principal, version: Version, output: Table, folder: Path) -> None:
        target = folder / "table"
        queries.materialize(reader, version.sql, "duckdb", target, self.cancel)
        if version.mode == Version.Mode.OVERWRITE:
            contents = versions.of_file(target)
            self._publish([runs.Result(output, contents, contents.rows)])
            return
        order = Order(target, "The query's result", folder)
        delivery = outputs.Delivery(output, order, version.mode, version.merge_keys)
        with outputs.prepared([delivery], self.log, self._require_not_canceled) as results:
            self._publish(results)

    def _require_not_canceled(self) -> None:
        if self.cancel.is_set():
            raise Canceled("The run was canceled.")

    def _notebook(self, author: Principal, version: Version, inputs: list[Table]) -> notebook.Notebook:
        needs = calls.needs_of(ast.parse(version.code))
        written = [rules.as_written(end) for end in version.outputs]
        own = notebook.outputs_read(written, needs, version.declared)
        seen = [self._as_seen(author, table) for table in (*inputs, *own)]
        files = access.files(author)
        volumes = [notebook.Volume(one.name, list(files.filter(volume=one.volume))) for one in version.volumes.all()]
        return notebook.Notebook(version.code, seen, written, volumes, needs.engine)

    def _as_seen(self, author: Principal, table: Table) -> Rows:
        return rows.of(author, table, settings.NEKT_RUN_SECONDS, plain=True, cancel=self.cancel)

    def _publish(self, results: list[runs.Result]) -> None:
        new = [part.path for one in results for part in one.contents.parts if isinstance(part, versions.Staged)]
        space.require_output_fits(sum(path.stat().st_size for path in new), settings.NEKT_OUTPUT_MB)
        self.store_log()
        runs.succeed_with_all(self.run, results)
