"""Triggers that renew `Workspace.revision` inside every transaction that changes access or the catalog.

Caches of verdicts are keyed by the revision. With triggers, no write can forget to renew it: not a bulk
update, a cascade or a statement typed by hand. The value is random, not a counter, so a rollback or a
restored backup cannot bring back a key that meant something else.
"""

from django.contrib.auth.models import Group
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Model

from .catalog import Layer, Relation, Table, Volume
from .grants import GRANT_MODELS
from .people import User, Workspace
from .tokens import ScopeEntry, Token

WATCHED: list[type[Model]] = [
    *(Workspace, User, Group, User.groups.through, Layer, Table, Relation, Volume, Token, ScopeEntry),
    *(model for by_holder in GRANT_MODELS.values() for model in by_holder.values()),
]
_UNWATCHED_COLUMNS = {"revision", "last_login"}


def _triggers(connection: BaseDatabaseWrapper) -> list[tuple[str, str, str]]:
    """Each trigger's name, event and table."""
    existing = connection.introspection.table_names()
    triggers = []
    for model in WATCHED:
        table = model._meta.db_table
        if table not in existing:
            continue
        with connection.cursor() as cursor:
            columns = {column.name for column in connection.introspection.get_table_description(cursor, table)}
        watched = ", ".join(f'"{column}"' for column in sorted(columns - _UNWATCHED_COLUMNS))
        for event in ("INSERT", "DELETE", f"UPDATE OF {watched}"):
            triggers.append((f"{table}_on_{event[:6].lower()}", event, table))
    return triggers


def drop_triggers(connection: BaseDatabaseWrapper) -> None:
    """Migrations cannot alter a column or rebuild a table that a trigger names."""
    with connection.cursor() as cursor:
        for name, _, table in _triggers(connection):
            cursor.execute(f"DROP TRIGGER IF EXISTS {name}" + f" ON {table}" * (connection.vendor != "sqlite"))


def create_triggers(connection: BaseDatabaseWrapper) -> None:
    drop_triggers(connection)
    renew = f"UPDATE {Workspace._meta.db_table} SET revision ="
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            body = f"BEGIN {renew} hex(randomblob(16)); END"
        else:
            cursor.execute(
                "CREATE OR REPLACE FUNCTION renew_revision() RETURNS trigger LANGUAGE plpgsql "
                f"AS $$ BEGIN {renew} gen_random_uuid(); RETURN NULL; END $$"
            )
            body = "FOR EACH STATEMENT EXECUTE FUNCTION renew_revision()"
        for name, event, table in _triggers(connection):
            cursor.execute(f"CREATE TRIGGER {name} AFTER {event} ON {table} {body}")


def triggers_are_in_place(connection: BaseDatabaseWrapper) -> bool:
    listing = "SELECT name FROM sqlite_master" if connection.vendor == "sqlite" else "SELECT tgname FROM pg_trigger"
    with connection.cursor() as cursor:
        cursor.execute(listing)
        return sum(name.endswith(("_on_insert", "_on_delete", "_on_update")) for (name,) in cursor) >= 3 * len(WATCHED)
