from django.urls import include, path
from django.views.generic import RedirectView

_PAGES = ("accounts", "uploads", "catalog", "context", "pipelines")
_API = ("uploads", "pipelines")

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="catalog", http_method_names=["get", "head"]), name="home"),
    path("", include("mcpserver.oauth.urls")),
    *(path("", include(f"workspace.views.{name}")) for name in _PAGES),
    *(path("api/v1/", include(f"workspace.api.{name}")) for name in _API),
]
handler400 = "workspace.views.guards.bad_request"
handler404 = "workspace.views.guards.not_found"
