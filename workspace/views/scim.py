"""The address of SCIM."""

from django.http import HttpRequest, HttpResponse
from django.urls import re_path
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt


@csrf_exempt
@never_cache
def scim(request: HttpRequest, path: str = "") -> HttpResponse:
    from workspace.identity.scim.service import serve

    return serve(request, path)


urlpatterns = [re_path(r"^scim/v2(?:/(?P<path>.*))?$", scim)]
