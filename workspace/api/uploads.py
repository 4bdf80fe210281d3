"""Loading a file over REST, in one request."""

from dataclasses import fields
from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from workspace.actions import loads, uploads
from workspace.actions.replacements import Unconfirmed
from workspace.errors import Invalid
from workspace.lakehouse.readers.orders import DATE_ORDERS, DECIMAL_MARKS, HELP, QUOTES, Options

from .base import Endpoint
from .changes import ReplacementOut
from .impact import PREVIEW


def _option(name: str, field: Any = serializers.CharField, **details: Any) -> Any:
    return field(required=False, help_text=HELP[name], **details)


class FileToRead(serializers.Serializer[Any]):
    file = serializers.FileField(allow_empty_file=True)
    pick = _option("pick")
    encoding = _option("encoding")
    delimiter = _option("delimiter", trim_whitespace=False)
    quotes = _option("quotes", serializers.ChoiceField, choices=QUOTES)
    header_row = _option("header_row", serializers.IntegerField, min_value=0)
    header_rows = _option("header_rows", serializers.IntegerField, min_value=1)
    skip_footer = _option("skip_footer", serializers.IntegerField, min_value=0)
    drop_rows = _option("drop_rows")
    keep_rows = _option("keep_rows", serializers.BooleanField)
    keep_ragged = _option("keep_ragged", serializers.BooleanField)
    dates = _option("dates", serializers.ChoiceField, choices=DATE_ORDERS)
    decimal = _option("decimal", serializers.ChoiceField, choices=DECIMAL_MARKS)
    text = _option("text", serializers.ListField, child=serializers.CharField())
    type = _option("type", serializers.ListField, child=serializers.CharField())
    date_format = _option("date_format", serializers.ListField, child=serializers.CharField())
    null = _option("null", serializers.ListField, child=serializers.CharField())


class FileToLoad(FileToRead):
    table = serializers.CharField(required=False, help_text="The table to create or replace, as raw.orders.")
    layer = serializers.CharField(required=False, help_text="In place of table: load every table into it.")
    append = serializers.BooleanField(required=False, help_text="Add the rows to those that the table has.")
    merge_on = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Replace the rows with the same key, and add the rest."
    )


class LoadedTable(serializers.Serializer[Any]):
    name = serializers.CharField(source="full_name")
    row_count = serializers.IntegerField()
    columns = serializers.ListField(child=serializers.DictField(child=serializers.CharField()))


class Load(serializers.Serializer[Any]):
    tables = LoadedTable(many=True)
    rows_read = serializers.IntegerField(source="rows")
    rows_replaced = serializers.IntegerField(source="replaced", help_text="By a merge.")
    changes = ReplacementOut(many=True, help_text="To the tables that had rows.")
    warnings = serializers.ListField(child=serializers.CharField())


class LoadPreview(serializers.Serializer[Any]):
    name = serializers.CharField()
    row_count = serializers.IntegerField(source="rows")
    columns = serializers.ListField(child=serializers.DictField(child=serializers.CharField()))
    first_rows = serializers.ListField(child=serializers.ListField(), help_text="Each value as text, or null.")
    settings = serializers.DictField(help_text="The format, and the options as they were detected.")
    choices = serializers.ListField(child=serializers.CharField(), help_text="What pick can name.")
    questions = serializers.ListField(child=serializers.CharField(), help_text="What a load would refuse.")
    warnings = serializers.ListField(child=serializers.CharField())


class _FileEndpoint(Endpoint):
    parser_classes = [MultiPartParser]

    def to_read(self, upload: uploads.Upload, given: dict[str, Any]) -> loads.Request:
        options = {field.name: given[field.name] for field in fields(Options) if field.name in given}
        return loads.Request(upload.path, upload.name, Options(**options))


class Loads(_FileEndpoint):
    serializer_class = Load
    previews = ("post",)

    @extend_schema(request=FileToLoad, parameters=[PREVIEW])
    def post(self, request: Request) -> Response:
        """Create, replace or add to a table from a file, or load every table of the file into a layer."""
        with uploads.receiving(self.principal, request._request) as received:
            upload, given = received(), self.given(FileToLoad)
            file, preview = self.to_read(upload, given), self.flag("preview")
            file.confirm = lambda changes: not preview
            try:
                return self.show(self._load(file, given))
            except Unconfirmed as unmade:
                return self.show(loads.Loaded([], 0, [], changes=unmade.replacements))

    def _load(self, file: loads.Request, given: dict[str, Any]) -> loads.Loaded:
        append, keys = given.get("append", False), given.get("merge_on", [])
        if ("table" in given) == ("layer" in given) or ((append or keys) and "layer" in given):
            raise Invalid("Give either table or layer. Only a table can be appended to or merged into.")
        if "layer" in given:
            return loads.load_layer(self.principal, given["layer"], file)
        return loads.load_table(self.principal, given["table"], file, append, keys)


class LoadPreviews(_FileEndpoint):
    serializer_class = LoadPreview
    previews = ("post",)

    @extend_schema(request=FileToRead)
    def post(self, request: Request) -> Response:
        """See how a file would be read: the detected settings, the columns and the first rows."""
        with uploads.receiving(self.principal, request._request) as received:
            result = loads.preview(self.principal, self.to_read(received(), self.given(FileToRead)))
        return self.show(vars(result.tables[0]) | vars(result))


urlpatterns = [
    path("loads/", Loads.as_view(), name="api-loads"),
    path("loads/preview/", LoadPreviews.as_view(), name="api-load-preview"),
]
