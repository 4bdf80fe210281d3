"""The entry point behind `nekt` and `manage.py`."""

import argparse
import os
import sys

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, get_commands, load_command_class

import workspace
from nekt import LOOK_ONLY_VARIABLE


def _default_base_url(arguments: list[str]) -> str:
    """Settings load before a command sees its flags, so the address is read from them here."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--host", nargs="?")
    parser.add_argument("--port", nargs="?")
    flags, _ = parser.parse_known_args(arguments)
    host = flags.host if flags.host not in (None, "0.0.0.0", "::") else "127.0.0.1"
    port = flags.port if (flags.port or "").isdecimal() and int(flags.port) < 65536 else "8000"
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _help() -> str:
    """The product's own commands. Django's still run, for those who know them."""
    ours = {name: app for name, app in sorted(get_commands().items()) if app in ("mcpserver", "workspace")}
    lines = [f"  {name:13}{load_command_class(app, name).help}" for name, app in ours.items()]
    return "\n".join(["usage: nekt COMMAND [--help]", "", *lines])


def main() -> None:
    if sys.platform == "win32":
        sys.exit("Error: Nekt does not run on Windows itself. Use WSL, or the container (docs/deploy.md).")
    os.environ["DJANGO_SETTINGS_MODULE"] = "nekt.settings"
    command, *arguments = sys.argv[1:] or ["--help"]
    if command == "runmcp" and "--stdio" not in arguments and not os.environ.get("NEKT_BASE_URL"):
        os.environ["NEKT_BASE_URL"] = _default_base_url(arguments)
    if command == "doctor":
        os.environ[LOOK_ONLY_VARIABLE] = "1"
    try:
        django.setup()  # here, because Django would hide a bad setting behind "Unknown command"
        if command in ("--version", "version"):
            print(workspace.__version__)
        elif command in ("-h", "--help", "help") and not arguments:
            print(_help())
        elif command == "createsuperuser":
            sys.exit("Error: use adduser EMAIL --role owner.")
        elif command != "help" and command not in get_commands():
            sys.exit(f"Error: there is no command {command!r}. --help lists them.")
        else:
            execute_from_command_line(sys.argv)
    except ImproperlyConfigured as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
