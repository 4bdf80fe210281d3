"""Context documents over REST: reading, deleting, and going back to an earlier version."""

from typing import Any
from uuid import UUID

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace.access import context as rules
from workspace.actions import context

from .base import FOR_GOOD, Endpoint
from .history import RollBackTo


class DocumentSummary(serializers.Serializer[Any]):
    id = serializers.UUIDField()
    name = serializers.CharField()
    version = serializers.IntegerField()
    updated_at = serializers.DateTimeField()


class Document(DocumentSummary):
    content = serializers.CharField()


class DocumentVersion(serializers.Serializer[Any]):
    number = serializers.IntegerField()
    at = serializers.DateTimeField(source="saved_at")
    who = serializers.CharField(source="author")
    name = serializers.CharField()


class Documents(Endpoint):
    serializer_class = DocumentSummary

    @extend_schema(operation_id="context_list", responses=DocumentSummary(many=True))
    def get(self, request: Request) -> Response:
        return self.show_page(rules.documents(self.principal).defer("content"))


class OneDocument(Endpoint):
    serializer_class = Document

    def get(self, request: Request, document: UUID) -> Response:
        return self.show(rules.get_document(self.principal, document))

    @extend_schema(parameters=[FOR_GOOD])
    def delete(self, request: Request, document: UUID) -> Response:
        context.delete_document(self.principal, document, self.flag("for_good"))
        return Response(status=204)


class History(Endpoint):
    serializer_class = DocumentVersion

    @extend_schema(responses=DocumentVersion(many=True))
    def get(self, request: Request, document: UUID) -> Response:
        return self.show_page(
            rules.versions(self.principal, rules.get_document(self.principal, document)).defer("content")
        )


class Rollback(Endpoint):
    serializer_class = Document

    @extend_schema(request=RollBackTo)
    def post(self, request: Request, document: UUID) -> Response:
        """Save an earlier version again as the newest."""
        before = rules.get_document(self.principal, document).version - 1
        return self.show(context.restore_version(self.principal, document, self.given(RollBackTo).get("to", before)))


urlpatterns = [
    path("context/", Documents.as_view()),
    path("context/<uuid:document>/", OneDocument.as_view()),
    path("context/<uuid:document>/history/", History.as_view()),
    path("context/<uuid:document>/rollback/", Rollback.as_view()),
]
