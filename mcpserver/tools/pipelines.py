"""Tools that create, run and follow pipelines."""

from typing import Annotated, Any

from django.conf import settings

from workspace import queries
from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.actions.pipelines import Draft
from workspace.errors import Invalid, NotFound
from workspace.lakehouse.engine.pages import json_size
from workspace.models.pipelines import Pipeline, Run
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
After = Annotated[
    list[str] | None,
    "Pipelines, sources or synced tables (layer.table) whose success starts it. On replace, leave it out to keep them.",
]
Wait = Annotated[int, "Wait up to this many seconds, at most 50, for the run to end."]
_LONGEST_WAIT = 50  # clients give up on a call after a minute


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
    after: After = None,
    mode: Annotated[
        str | None, "overwrite (the default), append or merge. On replace, leave it out to keep it."
    ] = None,
    merge_keys: Annotated[list[str] | None, "For merge: the columns by which a row replaces a stored one."] = None,
) -> Result:
    """Save a SQL pipeline, whose every run replaces the output table with the query's rows, or appends or
    merges them. It runs with your access. Saving does not run it: call run_pipeline next."""
    draft = Draft(name, output_layer, output_table, schedule, timezone, replace, after=after)
    return _saved(principal, definitions.save_query(principal, draft, sql_query, dialect, mode, merge_keys or []))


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
    after: After = None,
) -> Result:
    """Save a Python pipeline. After `import nekt`, nekt.load_table(layer_name="raw", table_name="orders")
    gives a pandas DataFrame, and nekt.save_table(df=df, layer_name=..., table_name=..., mode="overwrite", "append"
    or "merge" with merge_keys=[...]) writes the output table, or further new ones that it names in literals. Code that
    imports pyspark gets Spark DataFrames instead. It runs in a sandbox with no network and no subprocesses, and what
    it prints goes to the run's log. Saving does not run it: call run_pipeline next."""
    draft = Draft(name, output_layer, output_table, schedule, timezone, replace, after=after)
    return _saved(principal, definitions.save_notebook(principal, draft, code, input_tables or []))


def _require_wait(seconds: int) -> None:
    if not 0 <= seconds <= _LONGEST_WAIT:
        raise Invalid(f"wait_seconds must be from 0 to {_LONGEST_WAIT}.")


def _status(principal: Principal, run: Run, wait_seconds: int) -> Result:
    if wait_seconds and run.is_active:
        run = service.wait_for(principal, run, wait_seconds, queries.current_call().cancel)
    else:
        run = rules.as_seen(principal, run)
    whole = log = run.log
    while json_size(log) > settings.NEKT_REPLY_BYTES - 1000:
        log = log[len(log) // 10 :]
    return {"pipeline": run.pipeline.slug, **overview.run_json(run), "log": log, "log_truncated": log != whole}


@tool(read_only=False, destructive=True)
def run_pipeline(principal: Principal, pipeline: Slug, wait_seconds: Wait = 0) -> Result:
    """Start a pipeline in the background. With wait_seconds you get its outcome and log in the same call; otherwise
    follow it with get_pipeline_status. A successful run writes the output table. If a run is already under way, you
    get that one."""
    queries.current_call().target = pipeline
    _require_wait(wait_seconds)
    run, is_new = service.start(principal, pipeline)
    notice = {} if is_new else {"notice": "This run was already under way, so no other was started."}
    if wait_seconds:
        return _status(principal, run, wait_seconds) | notice
    return {"pipeline": run.pipeline.slug, "run_id": str(run), "status": run.status} | notice


@tool(read_only=True)
def get_pipeline_status(
    principal: Principal,
    pipeline: Slug,
    run_id: Annotated[str | None, "The run. The default is the latest."] = None,
    wait_seconds: Wait = 0,
) -> Result:
    """Get a run's status (queued, running, success, failed or canceled), its times, the rows that it wrote and
    its log, which ends with the cause of a failure."""
    queries.current_call().target = pipeline
    _require_wait(wait_seconds)
    found = rules.get_pipeline(principal, pipeline)
    run = rules.get_run(principal, found, run_id) if run_id else rules.runs(principal).filter(pipeline=found).first()
    if run is None:
        raise NotFound(f"{found} has no runs yet. Start one with run_pipeline.")
    return _status(principal, run, wait_seconds)


@tool(read_only=True)
def list_pipelines(principal: Principal, page_token: PageToken = None) -> Result:
    """List the pipelines whose input and output tables you can all see, each with its schedule, health and
    last run."""
    listing: Any = overview.Listing(principal, rules.pipelines(principal))
    return paged("pipelines", listing, overview.Summary.as_json, page_token)
