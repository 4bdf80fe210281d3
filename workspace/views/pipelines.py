"""The pipeline pages: list, lineage, code, schedule and runs."""

import difflib
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse

from workspace import access
from workspace.access import Principal, sources
from workspace.access import pipelines as rules
from workspace.actions import pipelines, runs, schedules
from workspace.models import Level
from workspace.models.pipelines import Pipeline, Version
from workspace.pipelines import definitions, lineage, overview, service
from workspace.queries.metering import metered

from . import pipeline_previews, schedule_picker
from .base import bound, current_tab, done, form_page, in_the_trash, page, paginate, searched
from .editor import draft_owner
from .pipeline_forms import NotebookForm, QueryForm, ScheduleForm

_LIST_TABS = {"list": "Pipelines", "lineage": "Lineage"}
_TABS = {"runs": "Runs", "code": "Code", "lineage": "Lineage"}


def _url(pipeline: Pipeline) -> str:
    return reverse("pipeline", args=[pipeline.slug])


def _after(principal: Principal, pipeline: Pipeline) -> str:
    return ", ".join(map(str, rules.triggers(principal).filter(pipeline=pipeline)))


def _picture(principal: Principal, around: str | None = None) -> lineage.Picture:
    return lineage.draw(overview.Listing(principal, rules.pipelines(principal))[:], around, sources.feeds(principal))


@page("GET")
def index(request: HttpRequest, principal: Principal) -> HttpResponse:
    tab = current_tab(request, _LIST_TABS)
    context: dict[str, Any] = {"title": "Pipelines", "tabs": _LIST_TABS, "tab": tab}
    context["may_create"] = access.layers(principal, Level.EDITOR).exists()
    if tab == "lineage":
        context["picture"] = _picture(principal)
    else:
        found = searched(request, rules.pipelines(principal), "name", "slug")
        listed = context["page"] = paginate(request, overview.Listing(principal, found))
        context["live"] = any(one.last_run and one.last_run.is_active for one in listed)
    return render(request, "pipelines/list.html", context)


@page("GET")
def detail(request: HttpRequest, principal: Principal, slug: str) -> HttpResponse:
    pipeline = rules.get_pipeline(principal, slug)
    may_edit = access.allows(rules.require_edit, principal, pipeline)
    tabs = _TABS | {"history": "History"} if may_edit else _TABS
    tab = current_tab(request, tabs)
    [summary] = overview.summaries(principal, [pipeline])
    context = {
        "title": pipeline.name,
        "pipeline": pipeline,
        "summary": summary,
        "tabs": tabs,
        "tab": tab,
        "live": summary.last_run and summary.last_run.is_active,
        "may_run": access.allows(rules.require_run, principal, pipeline),
        "may_edit": may_edit,
        "may_delete": access.allows(rules.require_delete, principal, pipeline),
    }
    if tab == "runs":
        found = paginate(request, rules.runs(principal).filter(pipeline=pipeline).defer("printed"), 20)
        found.object_list = [rules.as_seen(principal, run) for run in found.object_list]
        context["page"] = found
    elif tab == "lineage":
        context["picture"] = _picture(principal, pipeline.slug)
    elif tab == "history":
        context["page"] = paginate(request, rules.history(principal, pipeline))
    return render(request, "pipelines/detail.html", context)


def _edit_page(
    request: HttpRequest, principal: Principal, kind: str, initial: dict[str, Any], pipeline: Pipeline | None
) -> HttpResponse:
    def save(
        code: str, dialect: str = "", input_tables: Any = (), mode: str = "", merge_keys: Any = (), **fields: Any
    ) -> HttpResponse:
        draft = pipelines.Draft(**fields, slug=pipeline.slug if pipeline else None)
        if kind == Version.Kind.QUERY:
            saved = definitions.save_query(principal, draft, code, dialect, mode or None, merge_keys)
        else:
            saved = definitions.save_notebook(principal, draft, code, input_tables)
        if notice := rules.restriction_notice(principal, saved):
            messages.warning(request, notice)
        return done(request, f"Saved {saved.name}. It runs with your access.", _url(saved))

    form = (QueryForm if kind == Version.Kind.QUERY else NotebookForm)(principal, *bound(request), initial=initial)
    title = f"Edit {pipeline.name}" if pipeline else f"New {kind}"
    context = {"pipeline": pipeline, "preview_url": reverse(f"preview_{kind}"), "draft_owner": draft_owner(principal)}
    return form_page(request, form, save, "pipelines/edit.html", title=title, **context)


@page("GET", "POST")
def create(request: HttpRequest, principal: Principal, kind: str) -> HttpResponse:
    rules.require_create_somewhere(principal)
    if kind == Version.Kind.NOTEBOOK and request.method == "GET":
        definitions.require_sandbox()  # before the code is typed
    return _edit_page(request, principal, kind, {"dialect": principal.workspace.default_dialect}, None)


@page("GET", "POST")
def edit(request: HttpRequest, principal: Principal, slug: str) -> HttpResponse:
    pipeline = rules.get_pipeline(principal, slug)
    rules.require_edit(principal, pipeline)
    version = pipeline.version
    layer, _, table = str(version.output).partition(".")
    initial = {
        "name": pipeline.name,
        "code": version.code,
        "dialect": version.dialect,
        "input_tables": ", ".join(version.declared),
        "output_layer": layer,
        "output_table": table,
        "schedule": pipeline.schedule,
        "timezone": pipeline.timezone,
        "after": _after(principal, pipeline),
        "mode": version.mode,
        "merge_keys": ", ".join(version.merge_keys),
    }
    return _edit_page(request, principal, version.kind, initial, pipeline)


@page("GET", "POST")
def show_version(request: HttpRequest, principal: Principal, slug: str, number: int) -> HttpResponse:
    pipeline = rules.get_pipeline(principal, slug)
    earlier = rules.get_version(principal, pipeline, number)

    def restore() -> HttpResponse:
        restored = pipelines.restore_version(principal, pipeline.slug, number)
        if notice := rules.restriction_notice(principal, restored):
            messages.warning(request, notice)
        return done(request, f"Restored version {number}. It runs with your access.", _url(pipeline))

    changes = difflib.unified_diff(pipeline.version.code.splitlines(), earlier.code.splitlines(), lineterm="")
    context = {"title": f"Version {number}", "pipeline": pipeline, "version": earlier, "changes": list(changes)[2:]}
    return form_page(request, None, restore, "pipelines/version.html", **context)


@page("GET", "POST")
def set_schedule(request: HttpRequest, principal: Principal, slug: str) -> HttpResponse:
    pipeline = rules.get_pipeline(principal, slug)
    rules.require_edit(principal, pipeline)

    def save(schedule: str, timezone: str, after: list[str]) -> HttpResponse:
        schedules.set_schedule(principal, pipeline.slug, schedule, timezone, after)
        return done(request, "Saved the schedule." if schedule or after else "Removed the schedule.", _url(pipeline))

    initial = {"schedule": pipeline.schedule, "timezone": pipeline.timezone, "after": _after(principal, pipeline)}
    form = ScheduleForm(*bound(request), initial=initial)
    return form_page(request, form, save, "pipelines/schedule.html", title=f"Schedule {pipeline.name}", submit="Save")


@page("GET", "POST")
def delete(request: HttpRequest, principal: Principal, slug: str) -> HttpResponse:
    pipeline = rules.get_pipeline(principal, slug)
    rules.require_delete(principal, pipeline)

    def confirm() -> HttpResponse:
        pipelines.delete(principal, pipeline.slug)
        return done(request, f"Deleted {pipeline.name}.", reverse("pipelines"))

    text = f"Its runs stop, and its output table stays as it is. {in_the_trash('you')}"
    return form_page(request, None, confirm, title=f"Delete {pipeline.name}?", text=text, submit="Delete", danger=True)


@page("POST")
def start(request: HttpRequest, principal: Principal, slug: str) -> HttpResponse:
    run, _ = service.start(principal, slug)
    return redirect("pipeline_run", run.pipeline.slug, run.uid)


@page("GET")
def show_run(request: HttpRequest, principal: Principal, slug: str, run_id: str) -> HttpResponse:
    pipeline = rules.get_pipeline(principal, slug)
    run = rules.get_run(principal, pipeline, run_id)
    context = {"title": f"Run of {pipeline.name}", "pipeline": pipeline, "run": run, "live": run.is_active}
    context["may_run"] = access.allows(rules.require_run, principal, pipeline)
    context["log"] = metered(principal, lambda: run.log)
    return render(request, "pipelines/run.html", context)


@page("POST")
def cancel(request: HttpRequest, principal: Principal, slug: str, run_id: str) -> HttpResponse:
    run = runs.cancel(principal, slug, run_id)
    return redirect("pipeline_run", run.pipeline.slug, run.uid)


urlpatterns = [
    *pipeline_previews.urlpatterns,
    *schedule_picker.urlpatterns,
    path("pipelines/", index, name="pipelines"),
    path("pipelines/new/query/", create, {"kind": "query"}, name="new_query"),
    path("pipelines/new/notebook/", create, {"kind": "notebook"}, name="new_notebook"),
    path("pipelines/<slug:slug>/", detail, name="pipeline"),
    path("pipelines/<slug:slug>/edit/", edit, name="pipeline_edit"),
    path("pipelines/<slug:slug>/versions/<int:number>/", show_version, name="pipeline_version"),
    path("pipelines/<slug:slug>/schedule/", set_schedule, name="pipeline_schedule"),
    path("pipelines/<slug:slug>/delete/", delete, name="pipeline_delete"),
    path("pipelines/<slug:slug>/runs/", start, name="pipeline_start"),
    path("pipelines/<slug:slug>/runs/<str:run_id>/", show_run, name="pipeline_run"),
    path("pipelines/<slug:slug>/runs/<str:run_id>/cancel/", cancel, name="pipeline_cancel"),
]
