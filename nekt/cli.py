"""The entry point behind `nekt` and `manage.py`."""

import argparse
import os
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line


def _default_base_url(arguments: list[str]) -> str:
    """Settings load before a command sees its flags, so the address is read from them here."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--host", nargs="?")
    parser.add_argument("--port", nargs="?")
    flags, _ = parser.parse_known_args(arguments)
    host = flags.host if flags.host not in (None, "0.0.0.0", "::") else "127.0.0.1"
    port = flags.port if (flags.port or "").isdecimal() and int(flags.port) < 65536 else "8000"
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "nekt.settings"
    if sys.argv[1:2] == ["runmcp"] and not os.environ.get("NEKT_BASE_URL"):
        os.environ["NEKT_BASE_URL"] = _default_base_url(sys.argv[2:])
    try:
        import nekt.settings  # noqa: F401  Django would hide a bad setting behind "Unknown command".

        execute_from_command_line(sys.argv)
    except ImproperlyConfigured as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
