from django.urls import include, path
from django.views.generic import RedirectView

# `catalog` takes any address below /catalog/ as a resource's name, so it comes last.
_PAGES = (
    *("sso", "second_factor", "sign_in", "scim"),
    *("accounts", "members", "groups", "permissions", "activity", "settings"),
    *("restrictions", "attributes", "view_as", "requests", "review", "webhook", "sources"),
    *("search", "manual", "first_steps", "session", "context", "pipelines", "console"),
    *("uploads", "trash", "history", "keys", "descriptions", "catalog_changes", "catalog"),
)
_API = (
    "people",
    "sign_in",
    "grants",
    "restrictions",
    "requests",
    "review",
    "tokens",
    "workspace",
    "uploads",
    "pipelines",
    "context",
    "trash",
    "history",
    "keys",
    "sources",
    "catalog",
)

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="catalog", http_method_names=["get", "head"]), name="home"),
    path("", include("mcpserver.oauth.urls")),
    path("", include("mcpserver.views")),
    *(path("", include(f"workspace.views.{name}")) for name in _PAGES),
    *(path("api/v1/", include(f"workspace.api.{name}")) for name in _API),
]
handler400 = "workspace.views.guards.bad_request"
handler404 = "workspace.views.guards.not_found"
handler500 = "workspace.views.guards.server_error"
