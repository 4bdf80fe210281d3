"""The schedule picker, which pipelines and sources share."""

import zoneinfo
from functools import cache
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from workspace.access import Principal
from workspace.errors import Invalid
from workspace.pipelines import upcoming

from .base import page

_PLAIN = {"autocomplete": "off", "autocapitalize": "off", "spellcheck": "false"}


@cache
def _zones() -> list[str]:
    return sorted(zoneinfo.available_timezones() - {"localtime"})


class PickerForm(forms.Form):
    """`pipelines/picker.html` shows these fields."""

    schedule = forms.CharField(
        required=False,
        widget=forms.TextInput({"class": "mono", **_PLAIN}),
        help_text="Five cron fields, such as 0 6 * * *. Empty for none.",
    )
    timezone = forms.CharField(label="Time zone", initial="UTC", widget=forms.TextInput({"list": "zones", **_PLAIN}))

    @property
    def zones(self) -> list[str]:
        return _zones()


@page("GET")
def next_runs(request: HttpRequest, principal: Principal) -> HttpResponse:
    """A schedule that is half typed is no refusal."""
    context: dict[str, Any] = {}
    try:
        context["upcoming"] = upcoming.of(request.GET.get("schedule", ""), request.GET.get("timezone", ""))
    except Invalid as problem:
        context["problem"] = str(problem)
    return render(request, "pipelines/next_runs.html", context | {"title": "Next runs"})


urlpatterns = [path("pipelines/-/next-runs/", next_runs, name="next_runs")]
