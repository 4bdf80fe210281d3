"""History, rollback, renaming, and what depends on a resource."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.access import dependents, history
from workspace.actions import moves, versions
from workspace.models import Resource

from .base import Endpoint
from .changes import DependentsOut, OutcomeOut
from .impact import PREVIEW


class LoadWarningOut(serializers.Serializer[Any]):
    text = serializers.CharField()
    origin = serializers.CharField(help_text="Such as: the append of 2026-01-31.")


class TableVersionOut(serializers.Serializer[Any]):
    number = serializers.IntegerField()
    at = serializers.DateTimeField()
    who = serializers.CharField()
    how = serializers.CharField(help_text=", ".join(versions.How.values))
    note = serializers.CharField()
    rows = serializers.IntegerField(source="row_count")
    size = serializers.IntegerField()
    current = serializers.BooleanField(source="is_current")
    warnings = LoadWarningOut(source="load_warnings", many=True, help_text="From reading the files of its rows.")


class RollBackTo(serializers.Serializer[None]):
    to = serializers.IntegerField(required=False, help_text="A version's number. By default, the one before.")


class NewName(serializers.Serializer[None]):
    name = serializers.CharField(help_text="A bare name, or a full one, which may be in another layer.")


class History(Endpoint):
    serializer_class = TableVersionOut

    @extend_schema(responses=TableVersionOut(many=True))
    def get(self, request: Request, name: str) -> Response:
        """List a table's versions, newest first."""
        return self.show_page(history.versions(self.principal, access.get_table(self.principal, name)).defer("columns"))


class Rollback(Endpoint):
    serializer_class = TableVersionOut

    @extend_schema(request=RollBackTo)
    def post(self, request: Request, name: str) -> Response:
        """Make an earlier version the newest, with its descriptions and keys."""
        table = access.get_table(self.principal, name)
        return self.show(versions.rollback(self.principal, table, self.given(RollBackTo).get("to")))


class _OfResource(Endpoint):
    def fetch(self, layer: str = "", table: str = "", volume: str = "") -> Resource:
        if table:
            return access.get_table(self.principal, table)
        if volume:
            return access.get_volume(self.principal, f"{layer}/{volume}")
        return access.get_layer(self.principal, layer)


class Rename(_OfResource):
    serializer_class = OutcomeOut
    previews = ("post",)

    @extend_schema(request=NewName, parameters=[PREVIEW])
    def post(self, request: Request, **names: str) -> Response:
        """Rename it, or move it to another layer. Grants, scopes, pipelines and mentions follow."""
        resource, preview = self.fetch(**names), self.flag("preview")
        return self.show(moves.rename(self.principal, resource, self.given(NewName)["name"], lambda _: not preview))


class Dependents(_OfResource):
    serializer_class = DependentsOut

    def get(self, request: Request, **names: str) -> Response:
        """What would notice a change, as far as you can see it."""
        return self.show(dependents.of(self.principal, dependents.tables_of(self.principal, self.fetch(**names))))


urlpatterns = [
    path("tables/<str:name>/history/", History.as_view()),
    path("tables/<str:name>/rollback/", Rollback.as_view()),
    path("tables/<str:table>/dependents/", Dependents.as_view()),
    path("tables/<str:table>/rename/", Rename.as_view()),
    path("layers/<str:layer>/dependents/", Dependents.as_view()),
    path("layers/<str:layer>/rename/", Rename.as_view()),
    path("volumes/<str:layer>/<str:volume>/rename/", Rename.as_view()),
]
