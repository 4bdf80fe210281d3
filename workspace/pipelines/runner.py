"""Takes one run from the queue to its end."""

import logging
import threading
from dataclasses import dataclass, field

from django.conf import settings
from filelock import BaseFileLock, FileLock, Timeout

from workspace import access, queries
from workspace.access import pipelines as rules
from workspace.actions import runs, versions
from workspace.errors import Canceled, Invalid, Refusal
from workspace.lakehouse import space
from workspace.models import Table, lake
from workspace.models.pipelines import Run, Version
from workspace.queries import rows
from workspace.queries.rows import Rows

from . import notebook
from .log import Log, printable

logger = logging.getLogger(__name__)
CUT_OFF = "The run was cut off: the process that worked on it stopped."


def take_turn(run: Run) -> BaseFileLock | None:
    """The pipeline's lock, if it is free. A worker holds it for the whole run, and loses it by dying."""
    lock = FileLock(lake().folder("runs") / f"{run.pipeline_id}.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        return None
    return lock


def fail(run: Run, cause: str) -> None:
    runs.end(run, Run.Status.FAILED, f"{printable(cause)}\nThe output table is unchanged.")


@dataclass
class Work:
    """A run that has begun, under its pipeline's lock."""

    run: Run
    cancel: threading.Event = field(default_factory=threading.Event)
    log: Log = field(default_factory=lambda: Log(settings.NEKT_RUN_LOG_BYTES))
    _stored: int = 0
    _storing: threading.Lock = field(default_factory=threading.Lock)

    def store_log(self) -> None:
        with self._storing:
            if (size := self.log.size) != self._stored:
                Run.objects.filter(pk=self.run.pk).update(printed=str(self.log))
                self._stored = size

    def carry_out(self) -> None:
        try:
            try:
                self._write()
            finally:
                self.store_log()
        except Canceled:  # if a person canceled it, that ending stands
            fail(self.run, CUT_OFF)
        except Refusal as refusal:
            fail(self.run, str(refusal))
        except Exception:
            if Run.objects.filter(pk=self.run.pk).exists():  # else its pipeline was just deleted
                logger.exception("Run %s failed", self.run)
                fail(self.run, "The run failed on an internal error. The server's log has the cause.")

    def _write(self) -> None:
        version = self.run.version
        actor = access.for_user(version.author, "pipeline") if version.author else access.operator("pipeline")
        call = queries.Call(str(self.run.pipeline), version.sql, cancel=self.cancel)
        call.touch(version.inputs)
        with queries.audited(actor, "pipeline.run", call), lake().staging() as folder:
            author, inputs, _ = rules.as_author(version.pk)
            self.log.say(f"Running as {author.user}, on {', '.join(map(str, inputs)) or 'no inputs'}.")
            if empty := [str(table) for table in inputs if table.version is None]:
                raise Invalid(f"The input {empty[0]} has never been written. Run its pipeline first.")
            if version.kind == Version.Kind.QUERY:
                target = folder / "table"
                queries.materialize(rules.reading_only(author, inputs), version.sql, "duckdb", target, self.cancel)
                contents = versions.of_file(target)
                self._publish(notebook.Output(contents, contents.rows))
            else:
                written = rules.as_written(version.output)
                seen = [self._as_seen(author, table) for table in inputs]
                with notebook.produce(version.code, seen, written, folder, self.log, self.cancel) as output:
                    self._publish(output)

    def _as_seen(self, author: access.Principal, table: Table) -> Rows:
        return rows.of(author, table, settings.NEKT_RUN_SECONDS, plain=True, cancel=self.cancel)

    def _publish(self, output: notebook.Output) -> None:
        new = [part.path for part in output.contents.parts if isinstance(part, versions.Staged)]
        space.require_output_fits(sum(path.stat().st_size for path in new), settings.NEKT_OUTPUT_MB)
        self.store_log()
        runs.succeed_with(self.run, *output)
