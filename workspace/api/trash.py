"""The trash over REST."""

from typing import Any
from uuid import UUID

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace.access import trash as rules
from workspace.actions import trash

from .base import Endpoint
from .changes import OutcomeOut
from .impact import PREVIEW


class TrashEntry(serializers.Serializer[Any]):
    id = serializers.UUIDField(source="deletion.pk")
    kind = serializers.CharField(source="deletion.kind", help_text=", ".join(rules.Kind.values))
    name = serializers.CharField()
    deleted_at = serializers.DateTimeField(source="deletion.at")
    deleted_by = serializers.CharField(source="deletion.who")
    kept_until = serializers.DateTimeField(source="deletion.kept_until")


class Undeleting(serializers.Serializer[None]):
    name = serializers.CharField(default="", help_text="Another name, if its own is taken.")


class Trash(Endpoint):
    serializer_class = TrashEntry

    @extend_schema(operation_id="trash_list", responses=TrashEntry(many=True))
    def get(self, request: Request) -> Response:
        """List what you could bring back, newest first."""
        return self.show_page(rules.deletions(self.principal), rules.entries)

    @extend_schema(operation_id="trash_empty")
    def delete(self, request: Request) -> Response:
        """Delete for good all that you see in the trash."""
        trash.empty(self.principal)
        return Response(status=204)


class OneEntry(Endpoint):
    serializer_class = TrashEntry

    def delete(self, request: Request, entry: UUID) -> Response:
        """Delete it for good."""
        trash.delete_for_good(self.principal, str(entry))
        return Response(status=204)


class Undelete(Endpoint):
    serializer_class = OutcomeOut
    previews = ("post",)

    @extend_schema(request=Undeleting, parameters=[PREVIEW])
    def post(self, request: Request, entry: UUID) -> Response:
        """Bring it back, with its grants and its place in scopes."""
        name, preview = self.given(Undeleting)["name"], self.flag("preview")
        return self.show(trash.undelete(self.principal, str(entry), None, name, lambda _: not preview))


urlpatterns = [
    path("trash/", Trash.as_view()),
    path("trash/<uuid:entry>/", OneEntry.as_view()),
    path("trash/<uuid:entry>/undelete/", Undelete.as_view()),
]
