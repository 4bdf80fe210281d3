"""Reads the environment, with errors that name the variable."""

import contextlib
import os
import secrets
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

import platformdirs
from django.core.exceptions import ImproperlyConfigured

from nekt import LOOK_ONLY_VARIABLE

LOOK_ONLY = LOOK_ONLY_VARIABLE in os.environ


def text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def number(name: str, default: int, minimum: int = 1) -> int:
    value = text(name, str(default))
    if not value.isdecimal() or int(value) < minimum:
        raise ImproperlyConfigured(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def base_url(data: Path) -> str:
    """Commands default to the address that `runmcp` last served, so that the links they print work."""
    served = _stored(data / "address")
    value = text("NEKT_BASE_URL", served or "http://127.0.0.1:8000").rstrip("/")
    try:
        url = urlsplit(value.lower())
        default_port = {"http": 80, "https": 443}[url.scheme]
        if url.hostname and not (url.path or url.query or url.fragment or url.username):
            return f"{url.scheme}://{url.netloc.rpartition(':')[0] if url.port == default_port else url.netloc}"
    except (KeyError, ValueError):
        pass
    given = "with no user or password" if "@" in value else f"not {value!r}"
    raise ImproperlyConfigured(f"NEKT_BASE_URL must look like https://data.example.com, {given}.")


def data_dir() -> Path:
    """The data folder, created with a secret key on first use."""
    folder = Path(text("NEKT_DATA_DIR", platformdirs.user_data_dir("nekt"))).expanduser().resolve()
    if LOOK_ONLY:
        return folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / "secret_key").exists():
            folder.chmod(0o700)
            _write_secret_key(folder)
    except OSError as error:
        raise _unusable(folder, error) from None
    return folder


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(folder, error) from None


def secret_key(data: Path) -> str:
    key = _stored(data / "secret_key")
    if LOOK_ONLY and not key:
        return secrets.token_urlsafe(50)  # Django needs one to start
    return key


def _stored(file: Path) -> str:
    try:
        return file.read_text().strip()
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise _unusable(file, error) from None


def _unusable(path: Path, error: OSError) -> ImproperlyConfigured:
    return ImproperlyConfigured(
        f"NEKT_DATA_DIR ({path}) cannot be used: {error.strerror}. Name a folder that this user can read and write."
    )


def _write_secret_key(folder: Path) -> None:
    with tempfile.NamedTemporaryFile("w", dir=folder) as draft:
        draft.write(secrets.token_urlsafe(50))
        draft.flush()
        os.fsync(draft.fileno())
        # A link never replaces: of two processes that start at once, both end up with the first key.
        with contextlib.suppress(FileExistsError):
            os.link(draft.name, folder / "secret_key")
