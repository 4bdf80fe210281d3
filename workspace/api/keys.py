"""A table's primary key, and its declared, inferred and rejected foreign keys."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.actions import keys
from workspace.models import Level

from .base import Endpoint


def _names(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(trim_whitespace=False), max_length=32, **options)


class ForeignKeyIn(serializers.Serializer[None]):
    columns = _names(allow_empty=False)
    target = serializers.CharField(help_text="The table that it refers to, as layer.table.")
    target_columns = _names(allow_empty=False)


class ForeignKeyOut(serializers.Serializer[Any]):
    columns = _names()
    target = serializers.CharField()
    target_columns = _names()
    state = serializers.CharField(help_text="declared, inferred or rejected")


class PrimaryKey(serializers.Serializer[None]):
    primary_key = _names(help_text="Empty for none.")


class KeysOut(serializers.Serializer[Any]):
    primary_key = _names()
    foreign_keys = ForeignKeyOut(many=True)


class _OfKeys(Endpoint):
    serializer_class = KeysOut

    def show_keys(self, name: str) -> Response:
        from workspace.discovery import key_listing  # search is slow to import

        principal = self.principal.refreshed()
        return self.show(key_listing.of(principal, access.get_table(principal, name)))

    def given_key(self, name: str) -> keys.ForeignKey:
        table, given = access.get_table(self.principal, name, Level.EDITOR), self.given(ForeignKeyIn)
        target = access.get_table(self.principal, given["target"])
        return keys.ForeignKey(table, given["columns"], target, given["target_columns"])


class Keys(_OfKeys):
    def get(self, request: Request, name: str) -> Response:
        """List a table's keys."""
        return self.show_keys(name)

    @extend_schema(request=ForeignKeyIn)
    def post(self, request: Request, name: str) -> Response:
        """Declare a foreign key."""
        keys.declare(self.principal, self.given_key(name))
        return self.show_keys(name)

    @extend_schema(request=PrimaryKey)
    def patch(self, request: Request, name: str) -> Response:
        """Set the primary key."""
        table = access.get_table(self.principal, name, Level.EDITOR)
        keys.set_primary_key(self.principal, table, self.given(PrimaryKey)["primary_key"])
        return self.show_keys(name)


class Reject(_OfKeys):
    @extend_schema(request=ForeignKeyIn)
    def post(self, request: Request, name: str) -> Response:
        """Remove a foreign key, declared or inferred. It is not inferred again."""
        keys.reject(self.principal, self.given_key(name))
        return self.show_keys(name)


urlpatterns = [
    path("tables/<str:name>/keys/", Keys.as_view()),
    path("tables/<str:name>/keys/reject/", Reject.as_view()),
]
