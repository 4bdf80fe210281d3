"""The OAuth authorization server."""

from django.contrib.auth.hashers import PBKDF2PasswordHasher
from django.core.exceptions import ImproperlyConfigured

from . import environment
from .base import NEKT_BASE_URL

NEKT_OAUTH_TOKEN_SECONDS = environment.number("NEKT_OAUTH_TOKEN_SECONDS", 3600)
NEKT_OAUTH_GRACE_SECONDS = environment.number("NEKT_OAUTH_GRACE_SECONDS", 900)
NEKT_OAUTH_IDLE_DAYS = environment.number("NEKT_OAUTH_IDLE_DAYS", 30)
NEKT_OAUTH_RATE_LIMIT = environment.number("NEKT_OAUTH_RATE_LIMIT", 60, minimum=0)
NEKT_OAUTH_DOCUMENTS = bool(environment.number("NEKT_OAUTH_DOCUMENTS", 1, minimum=0))
NEKT_OAUTH_SCHEMES = environment.text("NEKT_OAUTH_SCHEMES").lower().replace(",", " ").split()
for _scheme in NEKT_OAUTH_SCHEMES:
    if ":" in _scheme or _scheme in ("about", "blob", "data", "file", "ftp", "javascript", "vbscript"):
        raise ImproperlyConfigured(f"NEKT_OAUTH_SCHEMES takes apps' schemes, such as zed, not {_scheme!r}.")

# A client secret is 128 random characters. Stretching it would only let strangers spend the server's CPU.
_hasher = PBKDF2PasswordHasher()
_hasher.iterations = 1

OAUTH2_PROVIDER = {
    "OAUTH2_SERVER_CLASS": "oauthlib.oauth2.WebApplicationServer",  # the code flow and refresh, nothing else
    "OAUTH2_VALIDATOR_CLASS": "mcpserver.oauth.validator.Validator",
    "OAUTH2_BACKEND_CLASS": "mcpserver.oauth.backend.Backend",
    "OIDC_ISS_ENDPOINT": NEKT_BASE_URL,
    "SCOPES": {"mcp": "Use the workspace as you"},
    "OAUTH2_RESPONSE_TYPES_SUPPORTED": ["code"],
    "OAUTH2_GRANT_TYPES_SUPPORTED": ["authorization_code", "refresh_token"],
    "OAUTH2_TOKEN_ENDPOINT_AUTH_METHODS_SUPPORTED": ["none", "client_secret_post", "client_secret_basic"],
    "OAUTH2_PROTECTED_RESOURCE_NAME": "Nekt workspace",
    "ALLOWED_REDIRECT_URI_SCHEMES": [
        *("https", "http", "cursor", "vscode", "vscode-insiders"),
        *NEKT_OAUTH_SCHEMES,
    ],
    "ALLOW_LOCALHOST_LOOPBACK": True,
    "CLIENT_SECRET_HASHER": _hasher,
    "AUTHORIZATION_CODE_EXPIRE_SECONDS": 300,
    "ACCESS_TOKEN_EXPIRE_SECONDS": NEKT_OAUTH_TOKEN_SECONDS,
    "DCR_ENABLED": True,
    "CIMD_ENABLED": NEKT_OAUTH_DOCUMENTS,
    "CIMD_METADATA_FETCHER": "mcpserver.oauth.documents.Fetcher",
    "CIMD_REGISTRATION_PERMISSION_CLASSES": ["mcpserver.oauth.documents.DuringConsent"],
    "CIMD_MAX_CONCURRENT_FETCHES": 4,  # a third of the threads that serve pages
    "COMPLIANT_BCP_RFC9700_ACCESS_TOKEN_TRANSPORT": True,
    "COMPLIANT_BCP_RFC9700_AUTHZ_RESPONSE_ISS": True,
    "COMPLIANT_BCP_RFC9700_IMPLICIT_GRANT": True,
    "COMPLIANT_BCP_RFC9700_PASSWORD_GRANT": True,
    "COMPLIANT_BCP_RFC9700_PKCE_METHOD": True,
    "COMPLIANT_BCP_RFC9700_TOKEN_STORAGE": True,
}
# The toolkit cannot see that `mcpserver.oauth` detects replays (W007), and keeps http to loopback (W008).
SILENCED_SYSTEM_CHECKS = ["oauth2_provider.W007", "oauth2_provider.W008"]

# Migrations with a foreign key to django-oauth-toolkit's models look them up by these names.
OAUTH2_PROVIDER_APPLICATION_MODEL = "oauth2_provider.Application"
OAUTH2_PROVIDER_ACCESS_TOKEN_MODEL = "oauth2_provider.AccessToken"
OAUTH2_PROVIDER_GRANT_MODEL = "oauth2_provider.Grant"
