"""Pages: middleware, templates, sign-in, email and browser security."""

from datetime import timedelta
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from . import addresses, environment
from .base import ASSETS_DIR, NEKT_BASE_URL

MIDDLEWARE = [
    "workspace.views.health.health_middleware",
    "nekt.metrics.endpoint.metrics_middleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "workspace.views.guards.guard_middleware",
    "axes.middleware.AxesMiddleware",
]
NEKT_METRICS_TOKEN = environment.text("NEKT_METRICS_TOKEN")
if NEKT_METRICS_TOKEN and (len(NEKT_METRICS_TOKEN) < 16 or not NEKT_METRICS_TOKEN.isascii()):
    raise ImproperlyConfigured("NEKT_METRICS_TOKEN needs at least 16 characters, all ASCII. Try openssl rand -hex 24.")

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.messages.context_processors.messages",
                "workspace.views.base.principal_context",
            ]
        },
    }
]
FORM_RENDERER = "workspace.views.base.FormRenderer"
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000  # a scope is one field for each table
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

LOGIN_URL = "/login/"
LOGIN_REDIRECT_URL = "/catalog/"
LOGOUT_REDIRECT_URL = LOGIN_URL
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
    "guardian.backends.ObjectPermissionBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
# By email and address together, so that a stranger cannot lock a member out from everywhere.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = False
AXES_USERNAME_FORM_FIELD = "username"  # as Django's form names it; the default would be "email"
AXES_USERNAME_CALLABLE = "workspace.views.accounts.attempted_email"
AXES_CLIENT_IP_CALLABLE = "workspace.views.accounts.client_address"
AXES_LOCKOUT_CALLABLE = "workspace.views.accounts.locked_out"

_https = NEKT_BASE_URL.startswith("https:")
CSRF_FAILURE_VIEW = "workspace.views.guards.csrf_failure"
SECURE_CROSS_ORIGIN_OPENER_POLICY = None  # web clients sign in through a pop-up, and listen for its return
CSRF_TRUSTED_ORIGINS = [NEKT_BASE_URL]
CSRF_COOKIE_SECURE = SESSION_COOKIE_SECURE = SECURE_SSL_REDIRECT = _https
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _https
SECURE_HSTS_SECONDS = 180 * 86400 if _https else 0  # under a year, so browsers' preload lists never take it

NEKT_EMAIL_URL = environment.text("NEKT_EMAIL_URL")
DEFAULT_FROM_EMAIL = environment.text("NEKT_EMAIL_FROM", f"nekt@{urlsplit(NEKT_BASE_URL).hostname}")
EMAIL_TIMEOUT = 15
if NEKT_EMAIL_URL:
    if not NEKT_EMAIL_URL.startswith(("smtp://", "smtp+tls://", "smtp+ssl://")):
        raise ImproperlyConfigured("NEKT_EMAIL_URL must start with smtp://, smtp+tls:// or smtp+ssl://.")
    globals().update(addresses.smtp(NEKT_EMAIL_URL))
