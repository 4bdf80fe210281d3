"""`/metrics`, as middleware: like a load balancer, Prometheus asks by address, over plain http."""

import hmac

from django.conf import settings
from django.core.exceptions import MiddlewareNotUsed
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed

from workspace.views.health import Handler


def _has_token(request: HttpRequest) -> bool:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    expected = settings.NEKT_METRICS_TOKEN.encode()
    return scheme.lower() == "bearer" and hmac.compare_digest(token.strip().encode(errors="replace"), expected)


def metrics_middleware(get_response: Handler) -> Handler:
    if not settings.NEKT_METRICS_TOKEN:
        raise MiddlewareNotUsed
    from . import families  # here, so that a server without metrics starts sooner

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path not in ("/metrics", "/metrics/"):
            return get_response(request)
        if not _has_token(request):
            text = "Send NEKT_METRICS_TOKEN as a bearer token.\n"
            return HttpResponse(text, "text/plain", status=401, headers={"WWW-Authenticate": "Bearer"})
        if request.method not in ("GET", "HEAD"):
            return HttpResponseNotAllowed(["GET", "HEAD"])
        return HttpResponse(families.render(), families.CONTENT_TYPE, headers={"Cache-Control": "no-store"})

    return middleware
