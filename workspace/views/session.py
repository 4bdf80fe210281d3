"""Tells a page who is signed in now, so that it never sends a form that would be turned away."""

from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import get_token
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET


@require_GET
@never_cache
def session(request: HttpRequest) -> HttpResponse:
    user = request.user
    if not (user.is_authenticated and user.is_current):
        return HttpResponse(status=204)
    return HttpResponse(status=204, headers={"X-Member": user.pk, "X-CSRFToken": get_token(request)})


urlpatterns = [path("account/session/", session, name="session")]
