"""Tools that create, run and follow pipelines."""

from typing import Annotated, Any

from django.conf import settings

from workspace import queries
from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.actions.pipelines import Draft
from workspace.errors import NotFound
from workspace.lakehouse.engine.pages import json_size
from workspace.models.pipelines import Pipeline
from workspace.pipelines import definitions, overview, service

from .lists import PageToken, paged
from .registry import Result, tool
from .sql import Dialect

Name = Annotated[str, "A short name for the pipeline."]
Slug = Annotated[str, "The pipeline's slug, from create_query, create_notebook or list_pipelines; or its name."]
OutputLayer = Annotated[str, "The layer to write in, such as trusted. You need Editor on it."]
OutputTable = Annotated[str, "The table to write. It must be new, or already this pipeline's output."]
Schedule = Annotated[
    str | None,
    "Five cron fields, such as 0 6 * * *. On replace, leave it out to keep it, or empty to remove it.",
]
Zone = Annotated[str | None, "The schedule's time zone, such as America/Sao_Paulo. The default is UTC."]
Replace = Annotated[bool, "Update the pipeline that has this name, if there is one."]


def _saved(principal: Principal, pipeline: Pipeline) -> Result:
    queries.current_call().target = pipeline.slug
    saved = overview.summaries(principal, [pipeline])[0].as_json()
    if notice := rules.restriction_notice(principal, pipeline):
        saved["notice"] = notice
    return saved


@tool(read_only=False, destructive=True)
def create_query(
    principal: Principal,
    name: Name,
    sql_query: Annotated[str, "One SELECT. Name tables as layer.table."],
    output_layer: OutputLayer,
    output_table: OutputTable,
    schedule: Schedule = None,
    replace: Replace = False,
    timezone: Zone = None,
    dialect: Dialect = None,
) -> Result:
    """Save a SQL pipeline, whose every run replaces the output table with the query's rows. It runs with your
    access. Saving does not run it: call run_pipeline next."""
    draft = Draft(name, output_layer, output_table, schedule, timezone, replace)
    return _saved(principal, definitions.save_query(principal, draft, sql_query, dialect))


@tool(read_only=False, destructive=True)
def create_notebook(
    principal: Principal,
    name: Name,
    code: Annotated[str, "Python source."],
    output_layer: OutputLayer,
    output_table: OutputTable,
    input_tables: Annotated[
        list[str] | None, "Tables to read, as layer.table. Those named by literal load_table calls are added."
    ] = None,
    schedule: Schedule = None,
    replace: Replace = False,
    timezone: Zone = None,
) -> Result:
    """Save a Python pipeline. After `import nekt`, nekt.load_table(layer_name="raw", table_name="orders")
    gives a pandas DataFrame, and nekt.save_table(df=df, layer_name=..., table_name=..., mode="overwrite" or
    "append") writes the output table. It runs in a sandbox with no network and no subprocesses, and what it
    prints goes to the run's log. Saving does not run it: call run_pipeline next."""
    draft = Draft(name, output_layer, output_table, schedule, timezone, replace)
    return _saved(principal, definitions.save_notebook(principal, draft, code, input_tables or []))


@tool(read_only=False, destructive=True)
def run_pipeline(principal: Principal, pipeline: Slug) -> Result:
    """Start a pipeline in the background, then follow it with get_pipeline_status. A successful run rewrites
    the output table. If a run is already under way, you get that one."""
    queries.current_call().target = pipeline
    run, is_new = service.start(principal, pipeline)
    notice = {} if is_new else {"notice": "This run was already under way, so no other was started."}
    return {"pipeline": run.pipeline.slug, "run_id": str(run), "status": run.status} | notice


@tool(read_only=True)
def get_pipeline_status(
    principal: Principal,
    pipeline: Slug,
    run_id: Annotated[str | None, "The run. The default is the latest."] = None,
) -> Result:
    """Get a run's status (queued, running, success, failed or canceled), its times, the rows that it wrote and
    its log, which ends with the cause of a failure."""
    queries.current_call().target = pipeline
    found = rules.get_pipeline(principal, pipeline)
    run = rules.get_run(principal, found, run_id) if run_id else rules.runs(principal).filter(pipeline=found).first()
    if run is None:
        raise NotFound(f"{found} has no runs yet. Start one with run_pipeline.")
    run = rules.as_seen(principal, run)
    whole = log = run.log
    while json_size(log) > settings.NEKT_REPLY_BYTES - 1000:
        log = log[len(log) // 10 :]
    return {"pipeline": found.slug, **overview.run_json(run), "log": log, "log_truncated": log != whole}


@tool(read_only=True)
def list_pipelines(principal: Principal, page_token: PageToken = None) -> Result:
    """List the pipelines whose input and output tables you can all see, each with its schedule, health and
    last run."""
    listing: Any = overview.Listing(principal, rules.pipelines(principal))
    return paged("pipelines", listing, overview.Summary.as_json, page_token)
