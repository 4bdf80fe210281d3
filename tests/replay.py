"""Set-up that hundreds of tests share. The real actions run once, and later tests get the rows and files that they made.

Each test's copy has times and generated ids of its own. On PostgreSQL the actions run every time.
"""

import re
import uuid
from collections import defaultdict
from datetime import datetime

from django.db import connection, transaction
from django.db.models import F
from django.utils import timezone

from workspace.models import Event, Table, Workspace, lake
from workspace.models.catalog import new_stamp

# A UUID, with or without dashes. A password's hash, which follows a $, looks like one.
_ID = re.compile(r"(?<![0-9a-f$])[0-9a-f]{8}(-?)(?:[0-9a-f]{4}\1){3}[0-9a-f]{12}(?![0-9a-f])")
_EVENTS = Event._meta.db_table


def _rows():
    tables = set(connection.introspection.django_table_names(only_existing=True)) - {Workspace._meta.db_table}
    return {table: connection.cursor().execute(f"SELECT * FROM {table}").fetchall() for table in tables}


def _files():
    return {path for pattern in ("tables/*/*", "files/*") for path in lake().root.glob(pattern) if path.is_file()}


class Replayed:
    """Decorates a function that only adds rows and files."""

    def __init__(self, build):
        self._build, self._rows, self._files, self._at = build, {}, {}, None

    def __call__(self):
        if connection.vendor != "sqlite":
            self._build()
        elif not self._rows:
            self._record()
        elif any(connection.cursor().execute(f"SELECT 1 FROM {table}").fetchone() for table in self._own_tables):
            self._build()
        else:
            self._replay()

    @property
    def _own_tables(self):
        return self._rows.keys() - {_EVENTS}

    def _record(self):
        before, files = _rows(), _files()
        self._build()
        added = {table: rows[len(before[table]) :] for table, rows in _rows().items() if rows != before[table]}
        if not any(before[table] for table in added.keys() - {_EVENTS}):
            self._rows = added | {_EVENTS: [(None, *row[1:]) for row in added[_EVENTS]]}  # these follow any others
            self._files = {str(path.relative_to(lake().root)): path.read_bytes() for path in _files() - files}
            self._at = timezone.now()

    def _replay(self):
        ids, later = defaultdict(uuid.uuid4), timezone.now() - self._at

        def new_id(found):
            new = ids[uuid.UUID(found[0])]
            return str(new) if found[1] else new.hex

        def renewed(value):
            if isinstance(value, str):
                return _ID.sub(new_id, value)
            return value + later if isinstance(value, datetime) else value

        for name, content in self._files.items():
            path = lake().root / renewed(name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        with transaction.atomic(), connection.cursor() as cursor:
            for table, rows in self._rows.items():
                insert = f"INSERT INTO {table} VALUES ({', '.join(['%s'] * len(rows[0]))})"
                cursor.executemany(insert, [list(map(renewed, row)) for row in rows])
            Table.objects.update(stamp=F("pk") + new_stamp() // 2)  # or search would take them for the last test's
