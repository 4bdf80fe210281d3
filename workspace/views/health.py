"""`/healthz`, as middleware: a load balancer probes by address, over plain http."""

from collections.abc import Callable

from django.conf import settings
from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, HttpResponse

from workspace.lakehouse import space
from workspace.models import Workspace

Handler = Callable[[HttpRequest], HttpResponse]


def health_middleware(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path not in ("/healthz", "/healthz/"):
            return get_response(request)
        if space.is_full(settings.NEKT_DATA_DIR):
            return HttpResponse("The data folder's disk is full.\n", "text/plain", status=503)
        try:
            Workspace.get()
        except (DatabaseError, InterfaceError):
            return HttpResponse("The database is not available.\n", "text/plain", status=503)
        return HttpResponse("ok\n", "text/plain")

    return middleware
