"""Databases for tests, without the cost of migrating each one from nothing."""

import hashlib
import os
import shutil
import sqlite3
import subprocess
import sys
import uuid
from contextlib import closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import django
from django.apps import apps
from django.contrib.auth.models import Permission
from django.contrib.contenttypes.models import ContentType
from django.db import connection, transaction
from filelock import FileLock

from workspace.apps import _after_migrations
from workspace.models import ALL, Group

ROOT = Path(__file__).parents[1]
CACHE = ROOT / ".pytest_cache" / "migrated"


def _fingerprint():
    """Of everything that decides what a migrated database holds."""
    sources = [ROOT / "workspace/apps.py", ROOT / "workspace/models/revision.py"]
    for app in apps.get_app_configs():
        sources += sorted(Path(app.path).glob("migrations/*.py"))
    digest = hashlib.sha256(f"{django.__version__} {sqlite3.sqlite_version}".encode())
    for source in sources:
        digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()[:32]


@cache
def _migrated():
    """What `manage.py migrate` makes. It is kept between runs, until a migration changes."""
    CACHE.mkdir(parents=True, exist_ok=True)
    path = CACHE / f"{_fingerprint()}.sqlite3"
    with FileLock(CACHE / "lock"):
        if not path.exists():
            with TemporaryDirectory(dir=CACHE) as folder:
                env = {**os.environ, "DATABASE_URL": "", "NEKT_DATA_DIR": folder}
                subprocess.run([sys.executable, ROOT / "manage.py", "migrate", "-v", "0"], env=env, check=True)
                with closing(sqlite3.connect(f"{folder}/workspace.sqlite3")) as made:
                    made.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                Path(folder, "workspace.sqlite3").rename(path)
    return path


def copy_migrated(target):
    """An empty SQLite workspace, with an identity of its own."""
    shutil.copyfile(_migrated(), target)
    with closing(sqlite3.connect(target)) as copy, copy:
        copy.execute("UPDATE workspace_workspace SET uid = ?", [uuid.uuid4().hex])


def empty():
    """As Django's `flush`, but it keeps the content types and permissions, which are slow to make again."""
    kept = {ContentType._meta.db_table, Permission._meta.db_table}
    with transaction.atomic(), connection.cursor() as cursor:
        for table in sorted(set(connection.introspection.django_table_names(only_existing=True)) - kept):
            cursor.execute(f"DELETE FROM {connection.ops.quote_name(table)}")
        Group.objects.create(pk=1, name=ALL)  # as a first start numbers it
        _after_migrations(connection.alias)
