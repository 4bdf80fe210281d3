"""Previews on the page that edits a pipeline. They take that page's form, as far as it is filled in."""

import re
import uuid
from collections.abc import Callable
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from workspace import queries
from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.actions.pipelines import Draft
from workspace.errors import Invalid, Refusal
from workspace.pipelines import previews
from workspace.pipelines.previews import NotebookFailed, Preview
from workspace.queries import canceling, faults
from workspace.queries.faults import Fault

from .base import page
from .editor import CodeField, first_error
from .pipeline_forms import CommaList

_FRAME = re.compile(r'^ *File "notebook\.py", line (\d+)', re.MULTILINE)
_NO_OUTPUT = {"required": "Choose the output layer and name the output table first: the code saves to them."}


class _QueryForm(forms.Form):
    code = CodeField("sql", "", error_messages={"required": "The code is empty."})
    dialect = forms.CharField(required=False)
    ticket = forms.UUIDField(required=False)


class _NotebookForm(_QueryForm):
    output_layer = forms.CharField(error_messages=_NO_OUTPUT)
    output_table = forms.CharField(error_messages=_NO_OUTPUT)
    input_tables = CommaList(required=False)


def _fault_of_notebook(code: str, failure: NotebookFailed) -> Fault:
    """At the notebook's own line that is deepest in the traceback."""
    if lines := _FRAME.findall(failure.log):
        error = failure.log.strip().rpartition("\n")[2]
        return faults.at_line(code, f"{failure}\n{error[:500]}", int(lines[-1][:9]))
    return Fault(str(failure))


def _show(
    request: HttpRequest, principal: Principal, form: forms.Form, preview: Callable[[dict[str, Any]], Preview]
) -> HttpResponse:
    def shown(status: int, **context: Any) -> HttpResponse:
        return render(request, "pipelines/preview.html", context, status=status)

    rules.require_create_somewhere(principal)
    if not form.is_valid():
        return shown(Invalid.http_status, fault=first_error(form))
    code: str = form.cleaned_data["code"]
    ticket: uuid.UUID | None = form.cleaned_data["ticket"]
    try:
        with queries.audited(principal, "pipeline.preview", queries.Call(cancel=canceling.flag(principal, ticket))):
            found = preview(form.cleaned_data)
    except NotebookFailed as failure:
        return shown(failure.http_status, fault=_fault_of_notebook(code, failure), log=failure.log)
    except Refusal as refusal:
        return shown(refusal.http_status, fault=faults.of_refusal(code, refusal))
    return shown(200, preview=found, log=found.log)


@page("POST")
def of_query(request: HttpRequest, principal: Principal) -> HttpResponse:
    def preview(given: dict[str, Any]) -> Preview:
        return previews.of_query(principal, given["code"], given["dialect"])

    return _show(request, principal, _QueryForm(request.POST), preview)


@page("POST")
def of_notebook(request: HttpRequest, principal: Principal) -> HttpResponse:
    def preview(given: dict[str, Any]) -> Preview:
        draft = Draft("", given["output_layer"], given["output_table"])
        return previews.of_notebook(principal, draft, given["code"], given["input_tables"])

    return _show(request, principal, _NotebookForm(request.POST), preview)


urlpatterns = [
    path("pipelines/-/preview/query/", of_query, name="preview_query"),
    path("pipelines/-/preview/notebook/", of_notebook, name="preview_notebook"),
]
