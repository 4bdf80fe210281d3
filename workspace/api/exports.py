"""A query's result as a file, over REST."""

from typing import Any

from django.http import FileResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.renderers import BaseRenderer, JSONRenderer
from rest_framework.request import Request

from workspace.lakehouse.engine.jobs import Format
from workspace.queries import exports

from .base import Endpoint


class QueryToExport(serializers.Serializer[Any]):
    sql_query = serializers.CharField(trim_whitespace=False)
    dialect = serializers.CharField(required=False)
    format = serializers.ChoiceField([kind.value for kind in Format], default=Format.CSV.value)


class _AnyAccept(DefaultContentNegotiation):
    """A client may ask for text/csv. The body decides the format, and an error is always JSON."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> tuple[BaseRenderer, str]:
        return JSONRenderer(), JSONRenderer.media_type


class Exports(Endpoint):
    content_negotiation_class = _AnyAccept

    @extend_schema(request=QueryToExport, responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    def post(self, request: Request) -> FileResponse:
        """Run one read-only query, and get its whole result as CSV, Excel or Parquet."""
        given = self.given(QueryToExport)
        return exports.download(self.principal, given["sql_query"], given.get("dialect"), Format(given["format"]))


urlpatterns = [path("exports/", Exports.as_view(), name="api_exports")]
