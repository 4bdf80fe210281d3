"""The checklist that leads an admin from an empty workspace to an agent's first call."""

from datetime import timedelta

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.utils import timezone

from workspace import access
from workspace.access import Principal, first_steps
from workspace.access.first_steps import Progress

from .base import done, page

_HIDDEN = "first_steps_hidden"  # a cookie
_SHOWN_AFTER_THE_CALL = timedelta(days=1)


def to_show(request: HttpRequest, principal: Principal) -> Progress | None:
    """Until it is hidden, or agents have been calling for a day."""
    if not principal.is_admin or _HIDDEN in request.COOKIES:
        return None
    steps = first_steps.progress(principal)
    if steps.first_call and steps.first_call.at < timezone.now() - _SHOWN_AFTER_THE_CALL:
        return None
    return steps


@page("GET")
def checklist(request: HttpRequest, principal: Principal) -> HttpResponse:
    """The catalog polls this, with the number of steps that it shows as `done`."""
    steps = first_steps.progress(principal)
    if request.GET.get("done") == str(steps.done):
        return HttpResponse(status=204)
    return render(request, "catalog/first_steps.html", {"steps": steps})


@page("POST")
def hide(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_admin(principal)
    response = redirect("catalog")
    response.set_cookie(_HIDDEN, "1", max_age=timedelta(days=400), samesite="Lax", httponly=True)
    return response


@page("POST")
def add_sample(request: HttpRequest, principal: Principal) -> HttpResponse:
    from workspace.demo import sample  # it imports DuckDB

    layer = sample.create(principal)
    message = f"The layer {layer} holds a small shop's tables. Delete it when you no longer need it."
    return done(request, message, reverse("catalog"))


urlpatterns = [
    path("catalog/-/first-steps/", checklist, name="first_steps"),
    path("catalog/-/first-steps/hide/", hide, name="hide_first_steps"),
    path("catalog/-/sample/", add_sample, name="add_sample"),
]
