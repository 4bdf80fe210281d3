"""The data folder, the address, the database and the installed apps."""

import importlib.util
import sqlite3
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

from . import addresses, environment

NEKT_DATA_DIR = environment.data_dir()
NEKT_BASE_URL = environment.base_url(NEKT_DATA_DIR)
NEKT_ENGINE = environment.text("NEKT_ENGINE", "duckdb")
if NEKT_ENGINE != "duckdb" and not NEKT_ENGINE.startswith("sc://"):
    raise ImproperlyConfigured("NEKT_ENGINE must be duckdb, or a Spark Connect address: sc://host:port.")
NEKT_SEARCH_VECTORS = bool(environment.number("NEKT_SEARCH_VECTORS", 1, minimum=0))

# Where templates/ and docs/ are: inside the package when installed, beside it in a checkout.
_package = Path(__file__).resolve().parents[1]
ASSETS_DIR = _package if (_package / "templates").is_dir() else _package.parent

DEBUG = False
SECRET_KEY = environment.secret_key(NEKT_DATA_DIR)

_loopback = ["127.0.0.1", "localhost", "[::1]"]
_host = urlsplit(NEKT_BASE_URL).hostname or ""
_host = f"[{_host}]" if ":" in _host else _host
ALLOWED_HOSTS = _loopback if _host in _loopback else [_host]
# Web origins, besides this server's and loopback, whose pages may call /mcp.
NEKT_ALLOWED_ORIGINS = environment.text("NEKT_ALLOWED_ORIGINS").replace(",", " ").split()

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "workspace.identity.apps.AllauthConfig",
    "axes",
    "django_ace",
    "django_htmx",
    "drf_spectacular",
    "guardian",
    "oauth2_provider",
    "rest_framework",
    "workspace",
    "mcpserver",
]
ROOT_URLCONF = "nekt.urls"
ASGI_APPLICATION = "nekt.asgi.application"
AUTH_USER_MODEL = "workspace.User"
ANONYMOUS_USER_NAME = None  # guardian's anonymous user would be an active account
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = "UTC"
USE_I18N = False
# Not the system's temporary folder: that is often memory, and nothing clears it after a crash.
FILE_UPLOAD_TEMP_DIR = NEKT_DATA_DIR / "lake" / "incoming"
if not environment.LOOK_ONLY:
    environment.make_folder(FILE_UPLOAD_TEMP_DIR)


def _require_recent_sqlite() -> None:
    if sqlite3.sqlite_version_info < (3, 35):  # every call writes with RETURNING
        raise ImproperlyConfigured(
            f"This Python has SQLite {sqlite3.sqlite_version}, and 3.35 or later is needed. "
            "Set DATABASE_URL to use PostgreSQL, or use the container or a Python with a newer SQLite."
        )


def _database() -> dict[str, Any]:
    url = environment.text("DATABASE_URL")
    config: dict[str, Any]
    if not url:
        config = {"ENGINE": "django.db.backends.sqlite3", "NAME": str(NEKT_DATA_DIR / "workspace.sqlite3")}
    elif url.startswith("sqlite://"):
        config = environ.Env.db_url_config(url)
    elif url.startswith(("postgres://", "postgresql://")):
        config = addresses.postgresql(url)
    else:
        raise ImproperlyConfigured("DATABASE_URL must start with postgresql:// or sqlite://.")
    if "postgresql" in config["ENGINE"] and not importlib.util.find_spec("psycopg"):
        raise ImproperlyConfigured(
            'DATABASE_URL names PostgreSQL, but its driver is missing. Install the "postgres" extra.'
        )
    options: dict[str, Any] = {"connect_timeout": 5}
    if config["ENGINE"].endswith("sqlite3"):
        _require_recent_sqlite()
        # IMMEDIATE takes the write lock up front: an upgrade in mid-transaction fails without waiting.
        pragmas = "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL"
        options = {"transaction_mode": "IMMEDIATE", "timeout": 30, "init_command": pragmas}
        if environment.LOOK_ONLY:
            options = {"timeout": 30, "init_command": "PRAGMA query_only=ON"}
    options.update(config.get("OPTIONS", {}))
    return {**config, "OPTIONS": options, "CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}


DATABASES = {"default": _database()}

NEKT_LOG_FORMAT = environment.text("NEKT_LOG_FORMAT", "text").lower()
if NEKT_LOG_FORMAT not in ("text", "json"):
    raise ImproperlyConfigured("NEKT_LOG_FORMAT must be text or json.")
LOGGING_CONFIG = "nekt.logs.configure"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "text": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"},
        "json": {"()": "nekt.logs.JsonLines"},
    },
    "filters": {"secrets": {"()": "nekt.logs.HideSecrets"}},
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "level": "WARNING",
            "formatter": NEKT_LOG_FORMAT,
            "filters": ["secrets"],
        }
    },
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"level": "ERROR", "handlers": []},
        "sqlglot": {"level": "CRITICAL"},  # it warns with the text of users' queries
    },
}
