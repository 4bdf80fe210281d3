"""The database: whether it answers, is whole and is at this release, and its triggers."""

from collections.abc import Iterator
from pathlib import Path

from django.db import DatabaseError, InterfaceError, NotSupportedError, connection
from django.db.migrations.executor import MigrationExecutor

from workspace.models import revision

from .findings import Finding, fault, first_line, ok

_RESTORE = "Stop the server, and restore the latest backup into a new data folder."
_NO_WORKSPACE = "Set NEKT_DATA_DIR and DATABASE_URL as the server has them. Or start the server, to make a workspace."


def state() -> Iterator[Finding]:
    yield _file_fault() or _connection_fault() or _damage() or _schema_fault() or ok(_description())


def _file_fault() -> Finding | None:
    """Connecting would create the file."""
    name = connection.settings_dict["NAME"]
    if connection.vendor == "sqlite" and not Path(name).exists():
        return fault(f"There is no database at {name}.", _NO_WORKSPACE)
    return None


def _connection_fault() -> Finding | None:
    try:
        connection.ensure_connection()
    except NotSupportedError as error:
        return fault(first_line(error), "Upgrade the database server.")
    except (DatabaseError, InterfaceError) as error:
        if connection.vendor == "sqlite":
            return fault(f"It does not open: {first_line(error)}.", f"Check the file's owner. Or else: {_RESTORE}")
        return fault(f"It does not answer: {first_line(error)}", "Start PostgreSQL, or correct DATABASE_URL.")
    return None


def _damage() -> Finding | None:
    if connection.vendor != "sqlite":
        return None
    try:
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA quick_check(1)")
            verdict = cursor.fetchone()[0]
    except DatabaseError as error:
        verdict = first_line(error)
    return None if verdict == "ok" else fault(f"It is damaged: {verdict.splitlines()[-1]}.", _RESTORE)


def _schema_fault() -> Finding | None:
    executor = MigrationExecutor(connection)
    applied = {key for key in executor.loader.applied_migrations if key[0] == "workspace"}
    if not applied:
        return fault("It holds no workspace.", _NO_WORKSPACE)
    if applied - executor.loader.graph.nodes.keys():
        return fault("It was written by a newer release.", "Upgrade Nekt.")
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return fault("It is from an earlier release.", "Restart the server, which upgrades it.")
    return None


def _description() -> str:
    version = ".".join(map(str, connection.get_database_version()))
    return f"{connection.display_name} {version}, at this release's schema."


def triggers() -> Iterator[Finding]:
    if revision.triggers_are_in_place(connection):
        yield ok("A change of access reaches every process at once.")
    else:
        yield fault(
            "Some of the triggers that announce a change of access are missing, altered or disabled.",
            "Restart the server, which puts them back.",
        )
