"""Moves the workspace's rows between its database and a SQLite file.

A backup always holds SQLite, whatever the server runs on. So Django's migrations can bring an old one up to
date, and a backup also moves a workspace between SQLite and PostgreSQL.
"""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.contrib.auth.models import Permission
from django.contrib.contenttypes.models import ContentType
from django.core.management.color import no_style
from django.db import connection, connections, transaction
from django.db.models import Model

from workspace.models import Garbage
from workspace.models.schema import upgrade

ALIAS = "snapshot"
# Each database makes its own rows of these, and running servers have their ids cached.
_NATURAL_KEYS: dict[Any, tuple[str, ...]] = {
    ContentType: ("app_label", "model"),
    Permission: ("content_type__app_label", "content_type__model", "codename"),
}


@contextmanager
def opened(path: Path) -> Iterator[None]:
    """The file as the database `ALIAS`, created or upgraded."""
    config = {"ENGINE": "django.db.backends.sqlite3", "NAME": str(path)}
    connections.settings[ALIAS] = connections.configure_settings({"default": config})["default"]
    try:
        upgrade(ALIAS)
        yield
    finally:
        connections[ALIAS].close()
        del connections[ALIAS], connections.settings[ALIAS]


@contextmanager
def taken(path: Path) -> Iterator[None]:
    """As `opened`, holding the workspace as it was at one moment. Writers are not held up."""
    if connection.vendor == "sqlite":
        connection.cursor().execute("VACUUM INTO %s", [str(path)])
    with opened(path):
        if connection.vendor != "sqlite":
            with transaction.atomic(), transaction.atomic(ALIAS):
                connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
                copy_rows("default", ALIAS)
        connections[ALIAS].cursor().execute("DELETE FROM django_session")  # these are live sign-ins
        connections[ALIAS].cursor().execute("VACUUM")
        yield


def _id_maps(source: str, target: str) -> dict[Any, dict[int, int | None]]:
    maps = {}
    for model, key in _NATURAL_KEYS.items():
        old, new = (
            {row[1:]: row[0] for row in model.objects.using(db).values_list("pk", *key)} for db in (source, target)
        )
        maps[model] = {pk: new.get(name) for name, pk in old.items()}
    return maps


def copy_rows(source: str, target: str) -> None:
    """Replace all of the target's rows. It needs a transaction, at whose end foreign keys are checked."""
    database, id_maps = connections[target], _id_maps(source, target)
    models: list[type[Model]] = [
        model
        for model in apps.get_models(include_auto_created=True)
        if model not in (*_NATURAL_KEYS, Garbage) and not model._meta.proxy
    ]
    with database.cursor() as cursor:
        for model in models:
            # Plain SQL, because saving through the ORM would renew timestamps.
            table, fields = database.ops.quote_name(model._meta.db_table), model._meta.concrete_fields
            columns = ", ".join(database.ops.quote_name(str(field.column)) for field in fields)
            cursor.execute(f"DELETE FROM {table}")
            rows = model._base_manager.using(source).order_by().values_list(*(f.attname for f in fields)).iterator()
            while batch := list(itertools.islice(rows, 2000)):
                prepared = [
                    [
                        field.get_db_prep_save(
                            id_maps.get(field.related_model, {}).get(value, value) if field.is_relation else value,
                            database,
                        )
                        for field, value in zip(fields, row, strict=True)
                    ]
                    for row in batch
                ]
                cursor.executemany(
                    f"INSERT INTO {table} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})", prepared
                )
        for statement in database.ops.sequence_reset_sql(no_style(), [m for m in models if not m._meta.auto_created]):
            cursor.execute(statement)
