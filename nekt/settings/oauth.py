"""The OAuth authorization server."""

# Migrations with a foreign key to django-oauth-toolkit's models look them up by these names.
OAUTH2_PROVIDER_APPLICATION_MODEL = "oauth2_provider.Application"
OAUTH2_PROVIDER_ACCESS_TOKEN_MODEL = "oauth2_provider.AccessToken"
