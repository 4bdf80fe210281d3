from django.urls import include, path

urlpatterns = [
    path("", include("mcpserver.oauth.urls")),
    path("", include("workspace.views.uploads")),
    path("", include("workspace.views.context")),
    path("", include("workspace.views.pipelines")),
    path("api/v1/", include("workspace.api.uploads")),
    path("api/v1/", include("workspace.api.pipelines")),
]
