"""The manual, read and searched inside the product."""

import re
from typing import NamedTuple

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from workspace.access import Principal
from workspace.discovery import manual_pages
from workspace.errors import NotFound

from .base import page

_QUESTION_LENGTH = 500
_MARKUP = re.compile(r"\]\([^)]*\)|-{3,}|[`*\[|]")


class _Answer(NamedTuple):
    place: str
    url: str
    text: str


def _answers(question: str) -> list[_Answer]:
    from workspace.discovery import manual  # its libraries are slow to import

    answers = []
    for passage in manual.search(question[:_QUESTION_LENGTH]):
        url = reverse("manual_page", args=[passage.document.removesuffix(".md")])
        if len(passage.headings) > 1:
            url += f"#{manual_pages.anchor(passage.headings[-1])}"
        answers.append(_Answer(_MARKUP.sub("", " › ".join(passage.headings)), url, _MARKUP.sub("", passage.text)))
    return answers


@page("GET")
def contents(request: HttpRequest, principal: Principal) -> HttpResponse:
    question = request.GET.get("q", "").strip()
    context = {"pages": manual_pages.pages().values(), "answers": _answers(question) if question else None}
    return render(request, "manual/contents.html", context)


@page("GET")
def read(request: HttpRequest, principal: Principal, name: str) -> HttpResponse:
    if name not in manual_pages.pages():
        raise NotFound("The manual has no such page.")
    return render(request, "manual/page.html", {"page": manual_pages.pages()[name]})


urlpatterns = [
    path("manual/", contents, name="manual"),
    path("manual/<slug:name>/", read, name="manual_page"),
]
