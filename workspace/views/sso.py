"""Single sign-on: to the identity provider, and back."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from workspace.errors import Invalid, Refusal
from workspace.identity import claims, sessions
from workspace.identity.sessions import SIGNED_OUT
from workspace.models import Event


def _require_provider() -> None:
    if not settings.NEKT_OIDC_ISSUER:
        raise Invalid("Single sign-on is not set up on this server.")


def _failed(request: HttpRequest, refusal: Refusal, destination: str) -> HttpResponse:
    context = {"title": "You are not signed in", "text": str(refusal), "next": destination}
    return render(request, "accounts/form.html", context, status=refusal.http_status)


@never_cache
@require_GET
def start(request: HttpRequest) -> HttpResponse:
    """A link leads here. After a form, the policy's `form-action` would stop the redirects to the provider."""
    destination = request.GET.get("next", "")
    try:
        _require_provider()
        from workspace.identity import oidc

        return HttpResponseRedirect(oidc.start(request, destination, request.session.get(SIGNED_OUT, False)))
    except Refusal as refusal:
        return _failed(request, refusal, destination)


@never_cache
@require_GET
def come_back(request: HttpRequest) -> HttpResponse:
    try:
        _require_provider()
        from workspace.identity import oidc

        said, destination = oidc.finish(request)
    except Refusal as refusal:
        return _failed(request, refusal, "")
    try:
        return HttpResponseRedirect(sessions.begin(request, claims.member_for(said), destination))
    except Refusal as refusal:
        request.session[SIGNED_OUT] = True
        detail = {"error": str(refusal)}
        Event.objects.create(
            kind=Event.Kind.CALL, action="sign_in", via="sso", target=said.subject, outcome=refusal.code, detail=detail
        )
        return _failed(request, refusal, destination)


urlpatterns = [
    path("login/sso/", start, name="sso"),
    path("login/sso/callback/", come_back, name="sso_return"),
]
