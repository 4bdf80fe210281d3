"""Triggers that renew `Workspace.revision` inside every transaction that changes access or the catalog.

Caches of verdicts are keyed by the revision. With triggers, no write can forget to renew it: not a bulk
update, a cascade or a statement typed by hand. The value is random, not a counter, so a rollback or a
restored backup cannot bring back a key that meant something else.

The revision means nothing without its triggers. So a cache is also keyed by their stamp, which changes
whenever one of them is dropped, disabled or made again.
"""

import logging
import uuid
from typing import NamedTuple

from django.contrib.auth.models import Group
from django.db import connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Model

from .catalog import Layer, Relation, Table, Volume
from .grants import GRANT_MODELS
from .people import MembershipEnd, User, Workspace
from .tokens import ScopeEntry, Token

logger = logging.getLogger(__name__)

_CATALOG: list[type[Model]] = [Layer, Table, Relation, Volume]  # these leave `access_revision` as it is
WATCHED: list[type[Model]] = [
    *(Workspace, User, Group, User.groups.through, MembershipEnd, Token, ScopeEntry),
    *(model for by_holder in GRANT_MODELS.values() for model in by_holder.values()),
    *_CATALOG,
]
_UNWATCHED_COLUMNS = {"revision", "access_revision", "last_login"}
_CATALOG_TABLES = [model._meta.db_table for model in _CATALOG]
_WORKSPACE = Workspace._meta.db_table
# The schema is the changed table's own: whoever changes it may have another workspace on their search path.
_POSTGRES_BODY = f"""
    BEGIN
        EXECUTE format('UPDATE %I.{_WORKSPACE} SET revision = gen_random_uuid()', TG_TABLE_SCHEMA)
            || CASE WHEN TG_TABLE_NAME IN ({", ".join(map(repr, _CATALOG_TABLES))})
                THEN '' ELSE ', access_revision = gen_random_uuid()' END;
        RETURN NULL;
    END
"""
_POSTGRES_TRIGGERS = f"""
    FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
    WHERE NOT t.tgisinternal AND p.proname = 'renew_revision'
        AND p.pronamespace = (SELECT relnamespace FROM pg_class WHERE oid = '{_WORKSPACE}'::regclass)
"""
# By vendor, a subquery that is cheap enough for every call. PostgreSQL renews a row's xmin with each change.
STAMP = {
    "sqlite": "SELECT schema_version FROM pragma_schema_version",
    "postgresql": f"SELECT md5(string_agg(t.xmin || '.' || p.xmin, ',' ORDER BY t.oid)) {_POSTGRES_TRIGGERS}",
}
Stamp = int | str | None
_judged: dict[Stamp, bool] = {}


class Trigger(NamedTuple):
    name: str
    event: str
    table: str

    @property
    def head(self) -> str:
        return f"CREATE TRIGGER {self.name} AFTER {self.event} ON {self.table}"

    @property
    def for_sqlite(self) -> str:
        columns = ["revision"] if self.table in _CATALOG_TABLES else ["revision", "access_revision"]
        renewals = ", ".join(f"{column} = hex(randomblob(16))" for column in columns)
        return f"{self.head} BEGIN UPDATE {_WORKSPACE} SET {renewals}; END"


def _triggers(connection: BaseDatabaseWrapper) -> list[Trigger]:
    existing = connection.introspection.table_names()
    triggers = []
    for model in WATCHED:
        table = model._meta.db_table
        if table not in existing:
            continue
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT * FROM {table} LIMIT 0")  # Django's introspection parses SQLite's DDL, slowly
            columns = {column[0] for column in cursor.description}
        watched = ", ".join(f'"{column}"' for column in sorted(columns - _UNWATCHED_COLUMNS))
        events = ["INSERT", "DELETE", f"UPDATE OF {watched}"]
        if connection.vendor != "sqlite":
            events.append("TRUNCATE")
        triggers += [Trigger(f"{table}_on_{event.split()[0].lower()}", event, table) for event in events]
    return triggers


def drop_triggers(connection: BaseDatabaseWrapper) -> None:
    """Migrations cannot alter a column or rebuild a table that a trigger names."""
    with connection.cursor() as cursor:
        for trigger in _triggers(connection):
            place = "" if connection.vendor == "sqlite" else f" ON {trigger.table}"
            cursor.execute(f"DROP TRIGGER IF EXISTS {trigger.name}{place}")


def create_triggers(connection: BaseDatabaseWrapper) -> None:
    with transaction.atomic(connection.alias), connection.cursor() as cursor:
        # First, as every action does. It also accounts for the changes that were made while triggers were missing.
        cursor.execute(f"UPDATE {_WORKSPACE} SET revision = %s, access_revision = %s", [uuid.uuid4().hex] * 2)
        drop_triggers(connection)
        if connection.vendor == "sqlite":
            for trigger in _triggers(connection):
                cursor.execute(trigger.for_sqlite)
            return
        cursor.execute(
            f"CREATE OR REPLACE FUNCTION renew_revision() RETURNS trigger LANGUAGE plpgsql AS $${_POSTGRES_BODY}$$"
        )
        for trigger in _triggers(connection):
            cursor.execute(f"{trigger.head} FOR EACH STATEMENT EXECUTE FUNCTION renew_revision()")
            # Otherwise replication, and any session that poses as it, would pass them by.
            cursor.execute(f"ALTER TABLE {trigger.table} ENABLE ALWAYS TRIGGER {trigger.name}")


def triggers_are_in_place(connection: BaseDatabaseWrapper) -> bool:
    """Whether each of this workspace's own tables has its triggers, enabled and as they were written."""
    wanted = _triggers(connection)
    if {trigger.table for trigger in wanted} != {model._meta.db_table for model in WATCHED}:
        return False
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("SELECT sql FROM sqlite_master WHERE type = 'trigger'")
            return {(trigger.for_sqlite,) for trigger in wanted} <= set(cursor.fetchall())
        # A table that is not first on the search path is spelt with its schema, and so does not count.
        cursor.execute(
            f"SELECT t.tgname, t.tgrelid::regclass::text {_POSTGRES_TRIGGERS} AND t.tgenabled = 'A' AND p.prosrc = %s",
            [_POSTGRES_BODY],
        )
        return {(trigger.name, trigger.table) for trigger in wanted} <= set(cursor.fetchall())


def _stamp() -> Stamp:
    with connections["default"].cursor() as cursor:
        cursor.execute(STAMP[connections["default"].vendor])
        return cursor.fetchone()[0]


def is_trusted(stamp: Stamp) -> bool:
    """Whether the triggers were in place when `STAMP` gave this value."""
    if (verdict := _judged.get(stamp)) is None:
        verdict = triggers_are_in_place(connections["default"])
        if _stamp() != stamp:
            return False  # what was looked at is a later state
        _judged.clear()
        _judged[stamp] = verdict
    return verdict


def repair() -> None:
    if not is_trusted(_stamp()) and not triggers_are_in_place(connections["default"]):
        logger.warning("The database's triggers were missing or disabled. They are being made again.")
        create_triggers(connections["default"])
