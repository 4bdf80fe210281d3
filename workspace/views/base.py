"""What all pages share: the principal, refusals, forms in a dialog, and paging."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout
from django.contrib.auth.views import redirect_to_login
from django.core.paginator import Page, Paginator
from django.db.models import Model, QuerySet
from django.forms.renderers import TemplatesSetting
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.cache import add_never_cache_headers
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import HttpResponseClientRedirect, HttpResponseClientRefresh

from workspace import access
from workspace.access import Principal
from workspace.errors import Forbidden, NotFound, Refusal
from workspace.queries.calls import note_refusal
from workspace.queries.search import containing

PAGE_SIZE = 50
_P = ParamSpec("_P")
_M = TypeVar("_M", bound=Model)
_TITLES = {"not_found": "Not found", "forbidden": "Not allowed", "unavailable": "Not available"}


class FormRenderer(TemplatesSetting):
    form_template_name = "parts/form.html"
    field_template_name = "parts/field.html"


def in_dialog(request: HttpRequest) -> bool:
    return "HX-Request" in request.headers


def refused(request: HttpRequest, refusal: Refusal) -> HttpResponse:
    note_refusal(refusal)
    layout = "parts/bare.html" if in_dialog(request) else "base.html" if hasattr(request, "principal") else "alone.html"
    context = {
        "layout": layout,
        "title": _TITLES.get(refusal.code, "That did not work"),
        "text": str(refusal),
    }
    return render(request, "refusal.html", context | {"status": refusal.http_status}, status=refusal.http_status)


def page(
    *methods: str,
) -> Callable[[Callable[Concatenate[HttpRequest, Principal, _P], HttpResponseBase]], Callable[..., HttpResponseBase]]:
    """A signed-in page that answers these methods. The view gets the principal, and may raise a refusal."""

    def decorate(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
            if request.user.is_authenticated and not request.user.is_current:
                logout(request)
            if not request.user.is_authenticated:
                return redirect_to_login(request.get_full_path())
            if request.method not in methods:
                return HttpResponseNotAllowed(methods)
            principal = request.principal = access.for_user(request.user)  # type: ignore[attr-defined]
            try:
                response = view(request, principal, **arguments)
            except Refusal as refusal:
                response = refused(request, refusal)
            add_never_cache_headers(response)
            return response

        return guarded

    return decorate


def principal_context(request: HttpRequest) -> dict[str, Any]:
    return {"principal": getattr(request, "principal", None), "back": came_from(request)}


def came_from(request: HttpRequest) -> str:
    """The page that led here, if it is one of ours."""
    url = request.headers.get("HX-Current-URL") or request.headers.get("Referer", "")
    ours = url_has_allowed_host_and_scheme(url, {request.headers.get("Host", "")})
    return url if ours and not url.endswith(request.get_full_path()) else "/catalog/"


def go_to(request: HttpRequest, url: str) -> HttpResponse:
    return HttpResponseClientRedirect(url) if in_dialog(request) else redirect(url)


def done(request: HttpRequest, message: str, to: str | None = None) -> HttpResponse:
    """Say what was done, and go to `to`, or back."""
    messages.success(request, message)
    url = to or came_from(request).partition("#")[0]
    if url == request.headers.get("HX-Current-URL"):
        return HttpResponseClientRefresh()  # which keeps the reader's place on the page
    return go_to(request, url)


def in_the_trash(who: str) -> str:
    return f"It stays in the trash for {settings.NEKT_TRASH_DAYS} days, where {who} can bring it back."


def bound(request: HttpRequest) -> tuple[Any, Any]:
    """A form's data and files: `NameForm(*bound(request))`."""
    return (request.POST, request.FILES) if request.method == "POST" else (None, None)


def form_page(
    request: HttpRequest,
    form: forms.BaseForm | None,
    act: Callable[..., HttpResponse],
    template: str = "dialog.html",
    **context: Any,
) -> HttpResponse:
    """Show a form, or call `act` with its cleaned fields. A refusal appears in the form, which keeps its input.

    With no form, it is a confirmation. `dialog.html` takes `title`, `text`, `submit` and `danger`.
    """
    form, status = form or forms.Form(*bound(request)), 200
    if form.is_bound:
        status = 400
        try:
            if form.is_valid():
                return act(**form.cleaned_data)
        except Refusal as refusal:
            note_refusal(refusal)
            form.add_error(None, str(refusal))
            status = refusal.http_status if isinstance(refusal, Forbidden | NotFound) else status
    return render(request, template, {"form": form, **context}, status=status)


def paginate(request: HttpRequest, rows: Any, size: int = PAGE_SIZE, key: str = "page") -> Page[Any]:
    found = Paginator(rows, size).get_page(request.GET.get(key))
    found.key = key  # type: ignore[attr-defined]
    return found


def searched(request: HttpRequest, rows: QuerySet[_M], *fields: str, key: str = "q") -> QuerySet[_M]:
    """The rows that have each word of the search box in one of the fields."""
    for word in request.GET.get(key, "").split()[:20]:
        rows = rows.filter(containing(word, *fields))
    return rows


def current_tab(request: HttpRequest, tabs: dict[str, str]) -> str:
    return request.GET["tab"] if request.GET.get("tab") in tabs else next(iter(tabs))
