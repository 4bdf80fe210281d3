"""Brings a database up to this release."""

from django.core.management import call_command
from django.db import connections
from django.db.migrations.executor import MigrationExecutor

from workspace.errors import Invalid

from . import revision
from .people import Workspace


def upgrade(alias: str = "default") -> None:
    executor = MigrationExecutor(connections[alias])
    known = executor.loader.graph
    if any(app == "workspace" for app, _ in executor.loader.applied_migrations.keys() - known.nodes.keys()):
        raise Invalid("This workspace was written by a newer release. Upgrade before opening it.")
    if (
        executor.migration_plan(known.leaf_nodes())
        or not revision.triggers_are_in_place(connections[alias])
        or not Workspace.objects.using(alias).exists()
    ):
        call_command("migrate", database=alias, verbosity=0)
