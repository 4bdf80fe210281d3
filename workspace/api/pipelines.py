"""Pipelines and their runs over REST."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace.access import pipelines as rules
from workspace.actions import pipelines, runs, schedules
from workspace.errors import Invalid
from workspace.models.pipelines import Pipeline, Run
from workspace.pipelines import definitions, overview, service
from workspace.queries.metering import metered

from . import exports
from .base import FOR_GOOD, Endpoint
from .history import RollBackTo


class PipelineRun(serializers.Serializer[Any]):
    run_id = serializers.UUIDField()
    status = serializers.CharField(help_text=", ".join(Run.Status.values))
    started_by = serializers.CharField()
    queued_at = serializers.DateTimeField()
    started_at = serializers.DateTimeField(allow_null=True)
    ended_at = serializers.DateTimeField(allow_null=True)
    rows_written = serializers.IntegerField(allow_null=True)


class PipelineRunWithLog(PipelineRun):
    log = serializers.CharField()


class PipelineSummary(serializers.Serializer[Any]):
    pipeline = serializers.CharField(help_text="The slug.")
    name = serializers.CharField()
    kind = serializers.CharField(help_text="query or notebook")
    inputs = serializers.ListField(child=serializers.CharField())
    outputs = serializers.ListField(child=serializers.CharField())
    volumes = serializers.ListField(child=serializers.CharField())
    mode = serializers.CharField(allow_null=True, help_text="Of a query: overwrite, append or merge.")
    merge_keys = serializers.ListField(child=serializers.CharField())
    author = serializers.EmailField(allow_null=True, help_text="Runs have this member's access.")
    schedule = serializers.CharField(allow_null=True)
    timezone = serializers.CharField()
    next_run_at = serializers.DateTimeField(allow_null=True)
    after = serializers.ListField(child=serializers.CharField(), help_text="What starts it by succeeding.")
    retry_at = serializers.DateTimeField(allow_null=True)
    health = serializers.CharField(help_text="healthy, failing, blocked or new")
    blocked_because = serializers.CharField(allow_null=True)
    last_run = PipelineRun(allow_null=True)


class PipelineWithCode(PipelineSummary):
    code = serializers.CharField()
    dialect = serializers.CharField(allow_null=True)
    renamed = serializers.DictField(
        child=serializers.CharField(), help_text="The tables' names today, by those that the code has for them."
    )
    notice = serializers.CharField(required=False, help_text="On saving, if an input is restricted for anyone.")


class PipelineVersion(serializers.Serializer[Any]):
    number = serializers.IntegerField()
    at = serializers.DateTimeField(source="version.saved_at")
    who = serializers.CharField(source="version.author", allow_null=True)
    kind = serializers.CharField(source="version.kind")
    code = serializers.CharField(source="version.code")


class PipelineSchedule(serializers.Serializer[Any]):
    schedule = serializers.CharField(required=False, allow_blank=True, help_text="Five cron fields. Empty removes it.")
    timezone = serializers.CharField(required=False)
    after = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Pipelines, sources or synced tables that start it."
    )


class PipelineDraft(PipelineSchedule):
    name = serializers.CharField()
    sql_query = serializers.CharField(required=False, trim_whitespace=False, help_text="For a query.")
    dialect = serializers.CharField(required=False, help_text="For a query.")
    mode = serializers.CharField(required=False, help_text="For a query: overwrite, append or merge.")
    merge_keys = serializers.ListField(child=serializers.CharField(), required=False, help_text="For a query's merge.")
    code = serializers.CharField(required=False, trim_whitespace=False, help_text="For a notebook.")
    input_tables = serializers.ListField(child=serializers.CharField(), required=False, help_text="For a notebook.")
    output_layer = serializers.CharField()
    output_table = serializers.CharField()


class _PipelineEndpoint(Endpoint):
    def show_pipeline(self, pipeline: Pipeline, status: int = 200) -> Response:
        [summary], version = overview.summaries(self.principal, [pipeline]), pipeline.version
        shown = summary.as_json() | {"code": version.code, "dialect": version.dialect or None}
        shown["renamed"] = {end.name: str(end) for end in version.renamed}
        if self.request.method in ("POST", "PUT") and (notice := rules.restriction_notice(self.principal, pipeline)):
            shown["notice"] = notice
        return Response(PipelineWithCode(shown).data, status)

    def save(self, slug: str | None = None) -> Pipeline:
        given = self.given(PipelineDraft)
        query = {key: given.pop(key) for key in ("sql_query", "dialect", "mode", "merge_keys") if key in given}
        notebook = {key: given.pop(key) for key in ("code", "input_tables") if key in given}
        draft = pipelines.Draft(**given, slug=slug)
        if "sql_query" in query and not notebook:
            return definitions.save_query(self.principal, draft, query.pop("sql_query"), **query)
        if "code" in notebook and not query:
            return definitions.save_notebook(self.principal, draft, **notebook)
        raise Invalid("Send sql_query (and dialect) for a query, or code (and input_tables) for a notebook.")


class Pipelines(_PipelineEndpoint):
    serializer_class = PipelineSummary

    @extend_schema(operation_id="pipelines_list", responses=PipelineSummary(many=True))
    def get(self, request: Request) -> Response:
        """List the pipelines whose inputs and output you can all see."""
        listing = overview.Listing(self.principal, rules.pipelines(self.principal))
        return self.show_page(listing, lambda page: [summary.as_json() for summary in page])

    @extend_schema(request=PipelineDraft, responses={201: PipelineWithCode})
    def post(self, request: Request) -> Response:
        """Create a query or a notebook. It runs with your access."""
        return self.show_pipeline(self.save(), 201)


class OnePipeline(_PipelineEndpoint):
    serializer_class = PipelineWithCode

    def get(self, request: Request, slug: str) -> Response:
        """Get a pipeline with its code."""
        return self.show_pipeline(rules.get_pipeline(self.principal, slug))

    @extend_schema(request=PipelineDraft)
    def put(self, request: Request, slug: str) -> Response:
        """Replace a pipeline's code. From now on it runs with your access."""
        rules.require_edit(self.principal, rules.get_pipeline(self.principal, slug))
        return self.show_pipeline(self.save(slug))

    @extend_schema(request=PipelineSchedule)
    def patch(self, request: Request, slug: str) -> Response:
        """Change only when it runs. The author stays."""
        given = self.given(PipelineSchedule)
        if not given:
            rules.require_edit(self.principal, rules.get_pipeline(self.principal, slug))
            raise Invalid("Send schedule, timezone or after.")
        return self.show_pipeline(
            schedules.set_schedule(
                self.principal, slug, given.get("schedule"), given.get("timezone"), given.get("after")
            )
        )

    @extend_schema(parameters=[FOR_GOOD])
    def delete(self, request: Request, slug: str) -> Response:
        """Put a pipeline in the trash, with its runs. Its output table stays."""
        pipelines.delete(self.principal, slug, self.flag("for_good"))
        return Response(status=204)


class History(Endpoint):
    serializer_class = PipelineVersion

    @extend_schema(responses=PipelineVersion(many=True))
    def get(self, request: Request, slug: str) -> Response:
        """List the versions of a pipeline's code, newest first."""
        return self.show_page(rules.history(self.principal, rules.get_pipeline(self.principal, slug)))


class Rollback(_PipelineEndpoint):
    serializer_class = PipelineWithCode

    @extend_schema(request=RollBackTo)
    def post(self, request: Request, slug: str) -> Response:
        """Save earlier code again as the newest. From now on it runs with your access."""
        return self.show_pipeline(pipelines.restore_version(self.principal, slug, self.given(RollBackTo).get("to")))


class Runs(Endpoint):
    serializer_class = PipelineRun

    @extend_schema(operation_id="pipelines_runs_list", responses=PipelineRun(many=True))
    def get(self, request: Request, slug: str) -> Response:
        """List a pipeline's runs, newest first."""
        found = rules.runs(self.principal).filter(pipeline=rules.get_pipeline(self.principal, slug))
        return self.show_page(
            found.defer("printed"), lambda page: [overview.run_json(rules.as_seen(self.principal, run)) for run in page]
        )

    @extend_schema(request=None, responses={200: PipelineRun, 202: PipelineRun})
    def post(self, request: Request, slug: str) -> Response:
        """Start a run (202), or get the one that is under way (200)."""
        run, is_new = service.start(self.principal, slug)
        return self.show(overview.run_json(run), 202 if is_new else 200)


class OneRun(Endpoint):
    serializer_class = PipelineRunWithLog

    def get(self, request: Request, slug: str, run_id: str) -> Response:
        """Get a run with its log."""
        run = rules.get_run(self.principal, rules.get_pipeline(self.principal, slug), run_id)
        return self.show(overview.run_json(run) | {"log": metered(self.principal, lambda: run.log)})


class Cancel(Endpoint):
    serializer_class = PipelineRun

    @extend_schema(request=None)
    def post(self, request: Request, slug: str, run_id: str) -> Response:
        """Cancel a queued or running run."""
        return self.show(overview.run_json(runs.cancel(self.principal, slug, run_id)))


urlpatterns = [
    path("pipelines/", Pipelines.as_view(), name="api_pipelines"),
    path("pipelines/<slug:slug>/", OnePipeline.as_view(), name="api_pipeline"),
    path("pipelines/<slug:slug>/history/", History.as_view(), name="api_pipeline_history"),
    path("pipelines/<slug:slug>/rollback/", Rollback.as_view(), name="api_pipeline_rollback"),
    path("pipelines/<slug:slug>/runs/", Runs.as_view(), name="api_pipeline_runs"),
    path("pipelines/<slug:slug>/runs/<str:run_id>/", OneRun.as_view(), name="api_pipeline_run"),
    path("pipelines/<slug:slug>/runs/<str:run_id>/cancel/", Cancel.as_view(), name="api_pipeline_cancel"),
    *exports.urlpatterns,
]
