"""Loading a file in the browser: send it, check how it is read, and load it."""

import re
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.csrf import csrf_exempt, csrf_protect

from workspace import access, queries
from workspace.access import Principal, load_warnings
from workspace.actions import loads, replacements, uploads
from workspace.actions.replacements import Replacement
from workspace.errors import Invalid, Refusal
from workspace.lakehouse import names
from workspace.lakehouse.readers.orders import TYPES, Options, OutlineRow, ReadTable
from workspace.models import Level
from workspace.queries.calls import note_refusal
from workspace.words import counted

from .base import done, page
from .upload_reading import ReadingForm as ReadingForm
from .upload_reading import column_choices, for_the_page, lapsed_types, problems, row_choices

MOST_WARNINGS = 10  # on the page that follows a load
_ABOUT_ROWS = re.compile("“(Header row|Footer rows|Rows to leave out|Keep every row)”")


class TargetForm(forms.Form):
    layer = forms.CharField(widget=forms.TextInput({"list": "layers", "autocomplete": "off"}))
    table = forms.CharField(required=False, widget=forms.TextInput({"autocomplete": "off"}))
    mode = forms.ChoiceField(
        label="If the table exists",
        choices=[
            ("new", "Stop"),
            ("replace", "Replace it"),
            ("append", "Append"),
            ("merge", "Merge by key"),
        ],
    )
    merge_on = forms.CharField(label="Key columns", required=False, help_text="Separated by commas.")
    seen = forms.CharField(required=False)  # the fingerprint of the changes that were on the screen
    deliberate = forms.BooleanField(required=False)
    every_table = forms.BooleanField(required=False)

    def confirms(self, changes: list[Replacement]) -> bool:
        """A replace has to have been seen. Other columns, or a pipeline's table, take a tick as well."""
        given, risky = self.cleaned_data, any(change.is_risky for change in changes)
        if not changes or not (risky or given["mode"] == "replace"):
            return True
        return given["seen"] == replacements.fingerprint(changes) and (given["deliberate"] or not risky)


def _destination(request: HttpRequest) -> str:
    """`?layer=raw` or `?table=raw.orders`, carried from page to page."""
    wanted = {key: request.GET[key] for key in ("layer", "table") if request.GET.get(key)}
    return f"?{urlencode(wanted)}" if wanted else ""


@csrf_exempt  # `_keep` checks, once the file has somewhere to go
@page("GET", "POST")
def send(request: HttpRequest, principal: Principal) -> HttpResponse:
    if request.method == "GET":
        access.require_somewhere_to_load(principal)
        return render(request, "uploads/send.html", {"title": "Load a file", "limit": settings.NEKT_UPLOAD_MB})
    with uploads.receiving(principal, request) as received:
        return _keep(request, principal, received)


@csrf_protect
def _keep(request: HttpRequest, principal: Principal, received: Callable[[], uploads.Upload]) -> HttpResponse:
    upload = uploads.hold(principal, received())
    return redirect(reverse("upload-review", args=[upload.id]) + _destination(request))


@page("GET")
def review(request: HttpRequest, principal: Principal, upload_id: uuid.UUID) -> HttpResponse:
    upload = uploads.get(principal, upload_id)
    editable = access.tables(principal, Level.EDITOR).order_by().values_list("layer__name", flat=True)
    layers = sorted({*access.layers(principal, Level.EDITOR).values_list("name", flat=True), *editable.distinct()})
    layer, table = names.split_table(request.GET.get("table", ""))
    initial = {
        "layer": layer or request.GET.get("layer") or ("raw" if "raw" in layers or not layers else layers[0]),
        "table": table or loads.table_name(PurePath(upload.name.removesuffix(".gz")).stem).replace(" ", "_"),
        "mode": "replace" if table else "new",
    }
    if layer and (existing := access.find_table(principal, (layer, table))):
        initial["merge_on"] = ", ".join(existing.primary_key)
    context = {"upload": upload, "size": upload.path.stat().st_size, "layers": layers}
    return render(request, "uploads/review.html", context | {"target": TargetForm(initial=initial)})


@page("POST")
def check(request: HttpRequest, principal: Principal, upload_id: uuid.UUID) -> HttpResponse:
    upload, form = uploads.get(principal, upload_id), ReadingForm(request.POST)
    context: dict[str, Any] = {"form": form, "chosen_types": form.listed("type"), "types": TYPES}
    context["every_table"] = "every_table" in request.POST
    try:
        with queries.audited(principal, "load_preview", queries.Call(target=upload.name)):
            options = form.options()
            result = loads.preview(principal, upload.request(options, yielding=True))
    except Refusal as refusal:
        context["problems"] = [for_the_page(str(refusal))]
        form.offer_tables(form.listed("choice"))
        if "--keep-ragged" in str(refusal):
            context["outline"] = row_choices(_outline_of_ragged(principal, upload, options))
    else:
        form.offer(result)
        [table] = result.tables
        warnings = [for_the_page(_without_label(text, upload, table)) for text in result.warnings]
        context |= {
            "table": table,
            "columns": column_choices(table, options),
            "outline": row_choices(table.outline),
            "problems": problems(table, options),
            "warnings": lapsed_types(table, options) + warnings,
            "has_row_settings": _has_row_settings(options),
        }
    messages_shown = " ".join([*context.get("problems", ()), *context.get("warnings", ())])
    context["shows_outline"] = "outline_open" in request.POST or bool(_ABOUT_ROWS.search(messages_shown))
    return render(request, "uploads/reading.html", context)


def _has_row_settings(options: Options) -> bool:
    return options.header_row is not None or bool(options.header_rows or options.skip_footer or options.drop_rows)


def _without_label(warning: str, upload: uploads.Upload, table: ReadTable) -> str:
    """The page names the file and the sheet already."""
    return next(filter(warning.endswith, table.warnings), warning.removeprefix(f"{upload.name}: "))


def _outline_of_ragged(principal: Principal, upload: uploads.Upload, options: Options) -> list[OutlineRow]:
    """Ragged rows are often titles or notes, which a click can leave out."""
    with suppress(Refusal):
        lenient = upload.request(replace(options, keep_ragged=True), yielding=True)
        return loads.preview(principal, lenient).tables[0].outline
    return []


@page("POST")
def load(request: HttpRequest, principal: Principal, upload_id: uuid.UUID) -> HttpResponse:
    upload = uploads.get(principal, upload_id)
    try:
        loaded = _load(principal, upload, ReadingForm(request.POST).options(), TargetForm(request.POST))
    except replacements.Unconfirmed as unmade:
        return _ask_to_confirm(request, unmade.replacements)
    except Refusal as refusal:
        note_refusal(refusal)
        context = {"problem": for_the_page(str(refusal))}
        return render(request, "uploads/outcome.html", context, status=refusal.http_status)
    upload.discard()
    first, count = loaded.tables[0], len(loaded.tables)
    where = first.full_name if count == 1 else first.layer.name
    what = counted(loaded.rows, "row") if count == 1 else counted(count, "table")
    response = done(request, f"Loaded {what} into {where}.", reverse("resource", args=[where]))
    on_its_page = tuple(warning.text for warning in load_warnings.of(principal, first)) if count == 1 else ()
    warnings = [warning for warning in loaded.warnings if not warning.endswith(on_its_page)]
    for warning in warnings[:MOST_WARNINGS]:
        messages.warning(request, for_the_page(warning))
    if any(change.is_risky for change in loaded.changes):
        messages.info(request, "If that was a mistake, roll it back on the table's History tab.")
    if len(warnings) > MOST_WARNINGS:
        messages.warning(request, f"There were {len(warnings) - MOST_WARNINGS:,} more warnings.")
    return response


def _ask_to_confirm(request: HttpRequest, changes: list[Replacement]) -> HttpResponse:
    context = {
        "changes": sorted(changes, key=lambda change: not change.is_risky),
        "seen": replacements.fingerprint(changes),
        "risky": any(change.is_risky for change in changes),
        "mode": request.POST["mode"],
    }
    return render(request, "uploads/confirm.html", context)


def _load(principal: Principal, upload: uploads.Upload, options: Options, form: TargetForm) -> loads.Loaded:
    if not form.is_valid():
        raise Invalid("Name a layer, and say what to do if the table exists.")
    target, request = form.cleaned_data, upload.request(options)
    request.only_new, request.confirm = target["mode"] == "new", form.confirms
    keys = [key.strip() for key in target["merge_on"].split(",") if key.strip()] if target["mode"] == "merge" else []
    if target["mode"] == "merge" and not keys:
        raise Invalid("Name the key columns: a row of the file replaces the row that has the same values in them.")
    if not target["every_table"]:
        name = f"{target['layer']}.{target['table']}"
        return loads.load_table(principal, name, request, append=target["mode"] == "append", merge_on=keys)
    if target["mode"] in ("append", "merge"):
        raise Invalid("Rows can be added to one table at a time.")
    options.pick = ""
    return loads.load_layer(principal, target["layer"], request)


@page("GET")
def progress(request: HttpRequest, principal: Principal, upload_id: uuid.UUID) -> HttpResponse:
    return JsonResponse(uploads.get(principal, upload_id).progress())


@page("POST")
def discard(request: HttpRequest, principal: Principal, upload_id: uuid.UUID) -> HttpResponse:
    uploads.get(principal, upload_id).discard()
    return done(request, "The upload was deleted. Nothing was loaded.", reverse("upload"))


urlpatterns = [
    path("catalog/-/load/", send, name="upload"),
    path("catalog/-/load/<uuid:upload_id>/", review, name="upload-review"),
    path("catalog/-/load/<uuid:upload_id>/check/", check, name="upload-check"),
    path("catalog/-/load/<uuid:upload_id>/load/", load, name="upload-load"),
    path("catalog/-/load/<uuid:upload_id>/progress/", progress, name="upload-progress"),
    path("catalog/-/load/<uuid:upload_id>/discard/", discard, name="upload-discard"),
]
