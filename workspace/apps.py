from typing import Any

from django.apps import AppConfig
from django.db import connections
from django.db.models.signals import post_migrate, pre_migrate


def _before_migrations(using: str, plan: list[Any], **kwargs: Any) -> None:
    from workspace.models import revision

    if plan:
        revision.drop_triggers(connections[using])


def _after_migrations(using: str, **kwargs: Any) -> None:
    from workspace.models import ALL, Group, Workspace, revision

    if Workspace._meta.db_table not in connections[using].introspection.table_names():
        return
    if not revision.triggers_are_in_place(connections[using]):
        revision.create_triggers(connections[using])
    Workspace.objects.using(using).get_or_create(pk=1)
    Group.objects.using(using).get_or_create(name=ALL)


class WorkspaceConfig(AppConfig):
    name = "workspace"

    def ready(self) -> None:
        pre_migrate.connect(_before_migrations, sender=self)
        post_migrate.connect(_after_migrations, sender=self)
