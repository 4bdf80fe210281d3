"""The source pages: the connection, the choice of tables, the schedule and the syncs."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse

from workspace import access
from workspace.access import Principal
from workspace.access import sources as rules
from workspace.access.freshness import Lateness
from workspace.actions import sources, syncs
from workspace.errors import Invalid, NotFound, Unavailable
from workspace.lakehouse.extractors.addresses import KINDS
from workspace.models.sources import Source
from workspace.sources import definitions, overview, service
from workspace.sources.definitions import Draft

from .base import bound, current_tab, done, form_page, page, paginate, searched
from .source_forms import TableForm, TablesForm, TimingForm, connection_form

_TABS = {"tables": "Tables", "syncs": "Syncs"}


def _url(source: Source) -> str:
    return reverse("source", args=[source.name])


def _timing(source: Source) -> dict[str, Any]:
    return {"schedule": source.schedule, "timezone": source.timezone, "full_every_hours": source.full_every_hours}


@page("GET")
def index(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_admin(principal)
    listed = paginate(request, searched(request, rules.sources(principal), "name"))
    listed.object_list = overview.summaries(listed.object_list)
    live = any(one.last_sync and one.last_sync.is_active for one in listed)
    return render(request, "sources/list.html", {"title": "Sources", "page": listed, "live": live, "kinds": KINDS})


@page("GET")
def detail(request: HttpRequest, principal: Principal, name: str) -> HttpResponse:
    source, tab = rules.get_source(principal, name), current_tab(request, _TABS)
    [summary] = overview.summaries([source])
    context = {"title": source.name, "source": source, "summary": summary, "tabs": _TABS, "tab": tab}
    context["live"] = summary.last_sync and summary.last_sync.is_active
    context["followers"] = source.triggers.filter(pipeline__deletion=None).select_related("pipeline")
    if tab == "syncs":
        context["page"] = paginate(request, source.syncs.defer("printed"), 20)
    else:
        feeds, lateness = (
            paginate(request, rules.feeds(principal).filter(source=source).exclude(table=None)),
            Lateness(principal),
        )
        feeds.object_list = [(feed, feed.table and lateness.since(feed.table)) for feed in feeds.object_list]
        context["page"] = feeds
    return render(request, "sources/detail.html", context)


def _connection_page(request: HttpRequest, principal: Principal, kind: str, source: Source | None) -> HttpResponse:
    rules.require_manage(principal)
    initial: dict[str, Any] = {"layer": "raw", "port": KINDS[kind].port}
    if source:
        place = source.place
        initial = {"host": place.host, "port": place.port, "database": place.database, "user": place.user}
        initial |= {"layer": source.layer, **place.options}
    form = connection_form(kind, source is None, *bound(request), initial=initial)
    title = f"Connection of {source}" if source else f"New source: {KINDS[kind].label}"
    # With htmx only the result is swapped in, so the password that was typed stays, and is never sent back.
    template = "sources/tested.html" if request.headers.get("HX-Request") else "sources/connection.html"

    def act(layer: str, name: str = "", **_: Any) -> HttpResponse:
        address = form.address()
        if "test" in request.POST:
            found = definitions.list_tables(
                principal, sources.with_stored_password(source, address) if source else address
            )
            return render(request, template, {"form": form, "title": title, "source": source, "found": len(found)})
        if source:
            definitions.edit(principal, source.name, Draft(address, layer))
            return done(request, "Saved the connection.", _url(source))
        added = definitions.add(principal, name, Draft(address, layer))
        return done(request, "Connected. Now choose the tables.", reverse("source_tables", args=[added.name]))

    return form_page(request, form, act, template, title=title, source=source)


@page("GET", "POST")
def create(request: HttpRequest, principal: Principal, kind: str) -> HttpResponse:
    if kind not in KINDS:
        raise NotFound("There is no such kind of source.")
    return _connection_page(request, principal, kind, None)


@page("GET", "POST")
def edit(request: HttpRequest, principal: Principal, name: str) -> HttpResponse:
    source = rules.get_source(principal, name)
    return _connection_page(request, principal, source.place.kind, source)


@page("GET", "POST")
def choose_tables(request: HttpRequest, principal: Principal, name: str) -> HttpResponse:
    source = rules.get_source(principal, name)
    context: dict[str, Any] = {"title": f"Tables of {source}", "source": source}
    try:
        found = definitions.list_tables(principal, source.address())
    except (Invalid, Unavailable) as refusal:
        status = 200 if request.method == "GET" else 400
        return render(request, "sources/tables.html", context | {"problem": str(refusal)}, status=status)
    feeds = {feed.remote: feed for feed in source.tables.all()}
    synced = {name for name, feed in feeds.items() if feed.table_id}
    ticked = set(synced)
    if source.every_table or "all" in request.GET:
        ticked |= {table.id for table in found if not table.is_view and table.id not in feeds}
    rows = [TableForm(bound(request)[0], table, feeds.get(table.id), table.id in ticked) for table in found]
    gone = sorted(synced - {table.id for table in found})

    def save(full_every_hours: int | None, **fields: Any) -> HttpResponse:
        if faulty := [row.table.id for row in rows if not row.is_valid()]:
            raise Invalid(f"Check what is chosen for {', '.join(faulty)}.")
        if idle := [row.table.id for row in rows if row.has_idle_settings]:
            raise Invalid(f"There are settings for {', '.join(idle)}, but no tick. Add that, or take them back.")
        chosen = [row.choice() for row in rows if row.cleaned_data["chosen"]]
        unticked = [row.table.id for row in rows if not (row.cleaned_data["chosen"] or row.table.is_view)]
        fields["excluded"] = unticked if fields["every_table"] else None
        if not (chosen or fields["every_table"]):
            raise Invalid("Choose at least one table.")
        definitions.edit(principal, source.name, Draft(tables=chosen, full_every_hours=full_every_hours or 0, **fields))
        sync, _ = service.start(principal, source.name)
        return done(request, "Saved the tables.", reverse("source_sync", args=[source.name, sync.uid]))

    form = TablesForm(*bound(request), initial=_timing(source) | {"every_table": source.every_table})
    return form_page(request, form, save, "sources/tables.html", rows=rows, gone=gone, **context)


@page("GET", "POST")
def set_schedule(request: HttpRequest, principal: Principal, name: str) -> HttpResponse:
    source = rules.get_source(principal, name)

    def save(full_every_hours: int | None, **fields: Any) -> HttpResponse:
        definitions.edit(principal, source.name, Draft(full_every_hours=full_every_hours or 0, **fields))
        return done(request, "Saved the schedule.", _url(source))

    form = TimingForm(*bound(request), initial=_timing(source))
    return form_page(request, form, save, "pipelines/schedule.html", title=f"Schedule {source}", submit="Save")


@page("GET", "POST")
def remove(request: HttpRequest, principal: Principal, name: str) -> HttpResponse:
    source = rules.get_source(principal, name)

    def confirm() -> HttpResponse:
        sources.remove(principal, source.name)
        return done(request, f"Removed {source}.", reverse("sources"))

    text = "Its password and its syncs go for good, and it starts no more pipelines. Its tables stay as they are."
    return form_page(request, None, confirm, title=f"Remove {source}?", text=text, submit="Remove", danger=True)


@page("GET", "POST")
def start(request: HttpRequest, principal: Principal, name: str) -> HttpResponse:
    source = rules.get_source(principal, name)

    def act(full: bool) -> HttpResponse:
        sync, is_new = service.start(principal, source.name, full)
        message = "Started a sync." if is_new else "This sync was already under way, so no other was started."
        return done(request, message, reverse("source_sync", args=[source.name, sync.uid]))

    form = forms.Form(*bound(request))
    form.fields["full"] = forms.BooleanField(
        label="Full sync",
        required=False,
        help_text="Takes every table as it is at the source. Rows and columns that were deleted there go here too.",
    )
    return form_page(request, form, act, title=f"Sync {source}", submit="Sync")


@page("GET")
def show_sync(request: HttpRequest, principal: Principal, name: str, sync_id: str) -> HttpResponse:
    sync = rules.get_sync(principal, name, sync_id)
    context = {"title": f"Sync of {sync.source}", "source": sync.source, "sync": sync, "live": sync.is_active}
    return render(request, "sources/sync.html", context)


@page("POST")
def cancel(request: HttpRequest, principal: Principal, name: str, sync_id: str) -> HttpResponse:
    sync = syncs.cancel(principal, name, sync_id)
    return redirect("source_sync", sync.source.name, sync.uid)


@page("POST")
def sync_table(request: HttpRequest, principal: Principal) -> HttpResponse:
    table = access.get_table(principal, request.GET.get("resource", ""))
    service.start_table(principal, table)
    return done(request, f"A sync of {table} is under way.", reverse("resource", args=[table.full_name]))


urlpatterns = [
    path("sources/", index, name="sources"),
    path("sources/-/new/<slug:kind>/", create, name="new_source"),
    path("sources/<str:name>/", detail, name="source"),
    path("sources/<str:name>/connection/", edit, name="source_connection"),
    path("sources/<str:name>/tables/", choose_tables, name="source_tables"),
    path("sources/<str:name>/schedule/", set_schedule, name="source_schedule"),
    path("sources/<str:name>/remove/", remove, name="source_remove"),
    path("sources/<str:name>/syncs/", start, name="source_start"),
    path("sources/<str:name>/syncs/<str:sync_id>/", show_sync, name="source_sync"),
    path("sources/<str:name>/syncs/<str:sync_id>/cancel/", cancel, name="source_cancel"),
    path("catalog/-/sync/", sync_table, name="sync_table"),
]
