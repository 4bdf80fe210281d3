"""Sources, their syncs and the webhook over REST."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.access import sources as rules
from workspace.actions import notices, sources, syncs
from workspace.lakehouse.extractors import addresses
from workspace.lakehouse.extractors.requests import Choice
from workspace.models.sources import Source, Sync
from workspace.sources import definitions, overview, service

from .base import Endpoint


def _texts(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(trim_whitespace=False), **options)


class SourceSync(serializers.Serializer[Any]):
    run_id = serializers.UUIDField(source="uid")
    status = serializers.CharField(help_text=", ".join(Sync.Status.values))
    full = serializers.BooleanField()
    progress = serializers.CharField()
    started_by = serializers.CharField()
    queued_at = serializers.DateTimeField()
    started_at = serializers.DateTimeField(allow_null=True)
    ended_at = serializers.DateTimeField(allow_null=True)
    rows_written = serializers.IntegerField(allow_null=True)


class SourceSyncWithLog(SourceSync):
    log = serializers.CharField()


class SourceSummary(serializers.Serializer[Any]):
    name = serializers.CharField(source="source.name")
    url = serializers.CharField(source="source.url", help_text="Without the password.")
    needs_password = serializers.BooleanField(source="source.needs_password")
    layer = serializers.CharField(source="source.layer", allow_null=True)
    every_table = serializers.BooleanField(source="source.every_table")
    schedule = serializers.CharField(source="source.schedule")
    timezone = serializers.CharField(source="source.timezone")
    full_every_hours = serializers.IntegerField(source="source.full_every_hours", allow_null=True)
    next_run_at = serializers.DateTimeField(source="source.next_run_at", allow_null=True)
    health = serializers.CharField(help_text="healthy, failing, blocked or new")
    table_count = serializers.IntegerField()
    last_sync = SourceSync(allow_null=True)


class TableChoice(serializers.Serializer[Any]):
    name = serializers.CharField(source="remote", trim_whitespace=False, help_text="At the source.")
    columns = _texts(required=False, help_text="With none, all, also those that are added later.")
    cursor = serializers.CharField(required=False, allow_blank=True, help_text="With none, every sync is a full one.")
    key = _texts(required=False, help_text="With none, the primary key.")
    look_back = serializers.IntegerField(required=False, allow_null=True)
    reading = serializers.CharField(
        required=False, allow_blank=True, help_text="For files: options of loadtable, such as --dates day-first."
    )

    def to_internal_value(self, data: Any) -> Choice:
        given = super().to_internal_value(data)
        if unknown := sorted(set(data) - set(self.fields)):  # a misspelt `columns` would sync them all
            raise serializers.ValidationError({unknown[0][:100]: "Unknown field."})
        return Choice(**given)


class SyncedTable(TableChoice):
    key = _texts(source="merge_keys")
    table = serializers.CharField(allow_null=True)
    synced_at = serializers.DateTimeField(allow_null=True)
    error = serializers.CharField()
    warnings = _texts()


class SourceWithTables(SourceSummary):
    tables = serializers.SerializerMethodField()
    excluded = _texts(source="source.excluded", help_text="The tables at the source that are kept out.")

    def get_tables(self, summary: overview.Summary) -> list[dict[str, Any]]:
        feeds = rules.feeds(self.context["principal"]).filter(source=summary.source).exclude(table=None)
        return list(SyncedTable(feeds, many=True).data)


class SourceUrl(serializers.Serializer[Any]):
    url = serializers.CharField(write_only=True, help_text="postgresql://, mysql:// or s3://, with the password.")


class SourceChanges(serializers.Serializer[Any]):
    url = serializers.CharField(required=False, write_only=True, help_text="postgresql://, mysql:// or s3://")
    layer = serializers.CharField(required=False)
    tables = TableChoice(many=True, required=False, help_text="The whole choice of tables.")
    every_table = serializers.BooleanField(required=False, help_text="The default of a new source with no tables.")
    excluded = _texts(required=False, help_text="More tables to keep out. Naming one in tables takes it back in.")
    schedule = serializers.CharField(required=False, allow_blank=True, help_text="Five cron fields.")
    timezone = serializers.CharField(required=False)
    full_every_hours = serializers.IntegerField(required=False, help_text="0 for never.")


class NewSource(SourceChanges):
    name = serializers.CharField()


class RemoteColumn(serializers.Serializer[Any]):
    name = serializers.CharField()
    type = serializers.CharField(source="declared")
    can_be_cursor = serializers.BooleanField()


class RemoteTable(serializers.Serializer[Any]):
    name = serializers.CharField(source="id")
    is_view = serializers.BooleanField()
    primary_key = _texts()
    columns = RemoteColumn(many=True)


class StartSync(serializers.Serializer[Any]):
    full = serializers.BooleanField(default=False)


class WebhookAddress(serializers.Serializer[Any]):
    url = serializers.CharField(write_only=True)


class WebhookState(serializers.Serializer[Any]):
    host = serializers.CharField(allow_null=True, help_text="Null if there is no webhook.")
    last_result = serializers.CharField(required=False)
    secret = serializers.CharField(required=False, help_text="Only in the reply that sets it.")


def _draft(given: dict[str, Any]) -> definitions.Draft:
    if "url" in given:
        given["address"] = addresses.parse(given.pop("url"))
    if "tables" in given:
        given.setdefault("every_table", False)
    return definitions.Draft(**given)


class _SourceEndpoint(Endpoint):
    def show_source(self, source: Source, status: int = 200) -> Response:
        [summary] = overview.summaries([source])
        return Response(SourceWithTables(summary, context=self.get_serializer_context()).data, status)


class Sources(_SourceEndpoint):
    serializer_class = SourceSummary

    @extend_schema(operation_id="sources_list", responses=SourceSummary(many=True))
    def get(self, request: Request) -> Response:
        """List the sources."""
        access.require_admin(self.principal)
        return self.show_page(rules.sources(self.principal), overview.summaries)

    @extend_schema(request=NewSource, responses={201: SourceWithTables})
    def post(self, request: Request) -> Response:
        """Test a connection, and add it as a source. That does not start a sync."""
        rules.require_manage(self.principal)
        given = self.given(NewSource)
        given.setdefault("every_table", not given.setdefault("tables", []))
        name = str(given.pop("name"))
        return self.show_source(definitions.add(self.principal, name, _draft(given)), 201)


class ConnectionTest(Endpoint):
    serializer_class = RemoteTable
    pagination_class = None

    @extend_schema(request=SourceUrl, responses=RemoteTable(many=True))
    def post(self, request: Request) -> Response:
        """Test a connection, and list the tables that it may read. Nothing is saved."""
        rules.require_manage(self.principal)
        found = definitions.list_tables(self.principal, addresses.parse(self.given(SourceUrl)["url"]))
        return Response(RemoteTable(found, many=True).data)


class OneSource(_SourceEndpoint):
    serializer_class = SourceWithTables

    def get(self, request: Request, name: str) -> Response:
        """Get a source with its tables."""
        return self.show_source(rules.get_source(self.principal, name))

    @extend_schema(request=SourceChanges)
    def patch(self, request: Request, name: str) -> Response:
        """Change a source. What is left out stays."""
        source = rules.get_source(self.principal, name)
        return self.show_source(definitions.edit(self.principal, source.name, _draft(self.given(SourceChanges))))

    def delete(self, request: Request, name: str) -> Response:
        """Remove a source, with its password and its syncs. Its tables stay."""
        sources.remove(self.principal, name)
        return Response(status=204)


class Syncs(Endpoint):
    serializer_class = SourceSync

    @extend_schema(operation_id="sources_syncs_list", responses=SourceSync(many=True))
    def get(self, request: Request, name: str) -> Response:
        """List a source's syncs, newest first."""
        return self.show_page(rules.get_source(self.principal, name).syncs.defer("printed"))

    @extend_schema(request=StartSync, responses={200: SourceSync, 202: SourceSync})
    def post(self, request: Request, name: str) -> Response:
        """Start a sync (202), or get the one that is under way (200)."""
        sync, is_new = service.start(self.principal, name, self.given(StartSync)["full"])
        return self.show(sync, 202 if is_new else 200)


class OneSync(Endpoint):
    serializer_class = SourceSyncWithLog

    def get(self, request: Request, name: str, sync_id: str) -> Response:
        """Get a sync with its log."""
        return self.show(rules.get_sync(self.principal, name, sync_id))


class CancelSync(Endpoint):
    serializer_class = SourceSync

    @extend_schema(request=None)
    def post(self, request: Request, name: str, sync_id: str) -> Response:
        """Cancel a sync. The tables that it has finished stay."""
        return self.show(syncs.cancel(self.principal, name, sync_id))


class TableSync(Endpoint):
    @extend_schema(request=None, responses={202: None})
    def post(self, request: Request, name: str) -> Response:
        """Start the sync of one synced table. It needs Editor on the table."""
        service.start_table(self.principal, access.get_table(self.principal, name))
        return Response(status=202)


class TheWebhook(Endpoint):
    serializer_class = WebhookState

    def get(self, request: Request) -> Response:
        """Get the host to which failed runs are reported."""
        return self.show(notices.webhook(self.principal) or {"host": None})

    @extend_schema(request=WebhookAddress)
    def put(self, request: Request) -> Response:
        """Set the webhook. The reply has its new signing secret, which is not shown again."""
        rules.require_manage(self.principal)
        secret = notices.set_webhook(self.principal, self.given(WebhookAddress)["url"])
        return self.show({"host": str(notices.webhook(self.principal)), "secret": secret})

    def delete(self, request: Request) -> Response:
        """Remove the webhook."""
        notices.remove_webhook(self.principal)
        return Response(status=204)


urlpatterns = [
    path("sources/", Sources.as_view()),
    path("sources/-/test/", ConnectionTest.as_view()),
    path("sources/<str:name>/", OneSource.as_view()),
    path("sources/<str:name>/syncs/", Syncs.as_view()),
    path("sources/<str:name>/syncs/<str:sync_id>/", OneSync.as_view()),
    path("sources/<str:name>/syncs/<str:sync_id>/cancel/", CancelSync.as_view()),
    path("tables/<str:name>/sync/", TableSync.as_view()),
    path("webhook/", TheWebhook.as_view()),
]
