"""Layers, tables, volumes and files."""

from functools import cached_property
from typing import Any

from django.http import FileResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.actions import catalog, uploads, volumes
from workspace.models import File, Level, Resource, Table
from workspace.queries.downloads import download
from workspace.queries.rows import Amounts
from workspace.queries.search import matching

from .base import FOR_GOOD, Endpoint, query

_FILTERS = [query("layer", "Only this layer."), query("search", "Words in the name or description.")]


class ResourceOut(serializers.Serializer[Resource]):
    name = serializers.CharField(source="full_name")
    description = serializers.SerializerMethodField()
    level = serializers.SerializerMethodField()

    def get_description(self, resource: Resource) -> str:
        return access.describe(self.context["principal"], resource)

    def get_level(self, resource: Resource) -> str:
        return self.context["principal"].level(resource).slug


class TableOut(ResourceOut):
    row_count = serializers.SerializerMethodField(help_text="Null while your view of the table is being prepared.")
    updated_at = serializers.DateTimeField()
    restricted = serializers.SerializerMethodField(help_text="Whether you see only some of its rows or values.")

    @cached_property
    def _amounts(self) -> Amounts:
        return Amounts(self.context["principal"])

    def get_row_count(self, table: Table) -> int | None:
        return self._amounts.row_count(table)

    def get_restricted(self, table: Table) -> bool:
        return access.is_restricted(self.context["principal"], table)


class ColumnOut(serializers.Serializer[Any]):
    name = serializers.CharField()
    type = serializers.CharField()
    description = serializers.CharField()


class WholeTable(TableOut):
    columns = serializers.SerializerMethodField()
    primary_key = serializers.SerializerMethodField()

    @extend_schema_field(ColumnOut(many=True))
    def get_columns(self, table: Table) -> Any:
        return ColumnOut(access.shown(self.context["principal"], table).columns, many=True).data

    def get_primary_key(self, table: Table) -> list[str]:
        return access.primary_key(self.context["principal"], table)


class NewResource(serializers.Serializer[None]):
    name = serializers.CharField(help_text="raw for a layer, raw/contracts for a volume.")
    description = serializers.CharField(default="", allow_blank=True)


class Description(serializers.Serializer[None]):
    description = serializers.CharField(required=False, allow_blank=True)


class TableDescription(Description):
    columns = serializers.DictField(
        child=serializers.CharField(allow_blank=True),
        required=False,
        help_text="Descriptions, by column name.",
    )


class FileOut(serializers.Serializer[File]):
    path = serializers.CharField(source="full_name")
    size = serializers.IntegerField()
    content_type = serializers.CharField()
    updated_at = serializers.DateTimeField()


class NewFile(serializers.Serializer[None]):
    file = serializers.FileField(allow_empty_file=True)


class Listing(Endpoint):
    serializer_class = ResourceOut

    def show_filtered(self, rows: Any) -> Response:
        given = self.request.query_params
        rows = rows.filter(layer=access.get_layer(self.principal, given["layer"])) if given.get("layer") else rows
        return self.show_page(matching(rows, given.get("search", "")))


class Layers(Listing):
    @extend_schema(responses=ResourceOut(many=True))
    def get(self, request: Request) -> Response:
        return self.show_page(access.layers(self.principal))

    @extend_schema(request=NewResource, responses={201: ResourceOut})
    def post(self, request: Request) -> Response:
        return self.show(catalog.create_layer(self.principal, **self.given(NewResource)), 201)


class Tables(Listing):
    serializer_class = TableOut

    @extend_schema(responses=TableOut(many=True), parameters=_FILTERS)
    def get(self, request: Request) -> Response:
        return self.show_filtered(access.tables(self.principal).defer("columns"))


class Volumes(Listing):
    @extend_schema(responses=ResourceOut(many=True), parameters=_FILTERS)
    def get(self, request: Request) -> Response:
        return self.show_filtered(access.volumes(self.principal))

    @extend_schema(request=NewResource, responses={201: ResourceOut})
    def post(self, request: Request) -> Response:
        return self.show(volumes.create_volume(self.principal, **self.given(NewResource)), 201)


class OneLayer(Endpoint):
    serializer_class = ResourceOut
    changes: type[Description] = Description

    def fetch(self, name: str, layer: str = "") -> Resource:
        return access.get_layer(self.principal, name)

    def get(self, request: Request, **names: str) -> Response:
        return self.show(self.fetch(**names))

    @extend_schema(request=Description)
    def patch(self, request: Request, **names: str) -> Response:
        resource = self.fetch(**names)
        catalog.describe(self.principal, resource, **self.given(self.changes))
        return self.show(resource)

    @extend_schema(parameters=[FOR_GOOD])
    def delete(self, request: Request, **names: str) -> Response:
        catalog.delete(self.principal, self.fetch(**names), self.flag("for_good"))
        return Response(status=204)


@extend_schema_view(patch=extend_schema(request=TableDescription))
class OneTable(OneLayer):
    serializer_class = WholeTable
    changes = TableDescription

    def fetch(self, name: str, layer: str = "") -> Resource:
        return access.get_table(self.principal, name)


class OneVolume(OneLayer):
    def fetch(self, name: str, layer: str = "") -> Resource:
        return access.get_volume(self.principal, f"{layer}/{name}")


class Files(Endpoint):
    serializer_class = FileOut

    @extend_schema(responses=FileOut(many=True))
    def get(self, request: Request, layer: str, name: str) -> Response:
        volume = access.get_volume(self.principal, f"{layer}/{name}")
        return self.show_page(access.files(self.principal).filter(volume=volume))

    @extend_schema(request={"multipart/form-data": NewFile}, responses={201: FileOut})
    def post(self, request: Request, layer: str, name: str) -> Response:
        access.require_writable(self.principal)  # both checks come before the upload is read
        volume = access.get_volume(self.principal, f"{layer}/{name}", Level.EDITOR)
        file = self.given(NewFile)["file"]
        uploads.require_size(file.size)
        return self.show(volumes.add_file(self.principal, volume.full_name, file.name, file), 201)


class OneFile(Endpoint):
    serializer_class = FileOut

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    def get(self, request: Request, layer: str, name: str, file: str) -> FileResponse:
        return download(self.principal, f"{layer}/{name}/{file}")

    @extend_schema(parameters=[FOR_GOOD])
    def delete(self, request: Request, layer: str, name: str, file: str) -> Response:
        volumes.delete_file(self.principal, f"{layer}/{name}/{file}", self.flag("for_good"))
        return Response(status=204)


urlpatterns = [
    path("layers/", Layers.as_view()),
    path("layers/<str:name>/", OneLayer.as_view()),
    path("tables/", Tables.as_view()),
    path("tables/<str:name>/", OneTable.as_view()),
    path("volumes/", Volumes.as_view()),
    path("volumes/<str:layer>/<str:name>/", OneVolume.as_view()),
    path("volumes/<str:layer>/<str:name>/files/", Files.as_view()),
    path("volumes/<str:layer>/<str:name>/files/<str:file>/", OneFile.as_view()),
]
