"""The names are those that django-oauth-toolkit looks up for its metadata. A trailing slash is optional."""

from django.urls import re_path
from oauth2_provider.views import OAuthServerMetadataView

from . import consent, endpoints

_READ = ["get", "head"]

app_name = "oauth2_provider"
urlpatterns = [
    re_path(
        r"^\.well-known/oauth-protected-resource(?:/mcp)?/?\Z",
        endpoints.ResourceMetadata.as_view(http_method_names=_READ),
        name="oauth-resource-metadata",
    ),
    re_path(
        r"^\.well-known/oauth-authorization-server(?:/mcp)?/?\Z",
        OAuthServerMetadataView.as_view(http_method_names=_READ),
        name="oauth-server-metadata",
    ),
    re_path(r"^register/?\Z", endpoints.register, name="dcr-register"),
    re_path(r"^authorize/?\Z", consent.authorize, name="authorize"),
    re_path(r"^token/?\Z", endpoints.token, name="token"),
    re_path(r"^revoke/?\Z", endpoints.revoke, name="revoke-token"),
]
