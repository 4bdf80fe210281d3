"""The one search: as a page, and in the box that a key opens on any page."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from workspace.access import Principal
from workspace.discovery import lookup

from .base import page

_IN_THE_BOX, _ON_A_PAGE = 5, 50


def results(request: HttpRequest, principal: Principal, most: int = _ON_A_PAGE) -> dict[str, Any]:
    """Context for `search/results.html`."""
    words = request.GET.get("q", "").strip()
    return {"words": words, "found": lookup.everything(principal, words, most)}


@page("GET")
def search(request: HttpRequest, principal: Principal) -> HttpResponse:
    if "brief" in request.GET:
        return render(request, "search/results.html", results(request, principal, _IN_THE_BOX) | {"brief": True})
    return render(request, "search/page.html", results(request, principal))


urlpatterns = [path("search/", search, name="search")]
