"""What all commands share: first-use set-up, and one-line errors."""

import sys
from argparse import ArgumentParser
from typing import Any, NoReturn, cast

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import DatabaseError
from filelock import FileLock

from workspace import access
from workspace.access import Principal
from workspace.access.impact import Impact
from workspace.access.people import StaleEntry
from workspace.actions import retention
from workspace.actions.storage import tidy
from workspace.errors import Refusal
from workspace.lakehouse import space
from workspace.models.schema import upgrade


def prepare() -> None:
    """Create or upgrade the database, and clear away what a crash left."""
    space.make_room(settings.NEKT_DATA_DIR)
    with FileLock(settings.NEKT_DATA_DIR / "setup.lock"):
        upgrade()
    try:
        retention.keep_room()
        tidy()
    except (DatabaseError, OSError):
        if not space.is_full(settings.NEKT_DATA_DIR):  # on a full disk, the command may be the remedy
            raise


class WorkspaceCommand(BaseCommand):
    """Subclasses write `run`, which gets the operator as its actor."""

    requires_system_checks: list[str] = []

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)

        def one_line(message: str) -> NoReturn:
            if parser.called_from_command_line:
                sys.exit(f"Error: {message}")
            raise CommandError(message)

        parser.error = one_line  # type: ignore[method-assign]
        return parser

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            self.start(**options)
        except Refusal as refusal:
            raise CommandError(" ".join(str(refusal).splitlines())) from None
        except DatabaseError as error:
            if space.is_full(settings.NEKT_DATA_DIR):
                raise CommandError(space.FULL) from None
            raise CommandError(f"The database is not available: {str(error).splitlines()[0]}") from None
        except OSError as error:
            raise CommandError(f"{error.filename or 'Failed'}: {error.strerror or error}.") from None

    def start(self, **options: Any) -> None:
        prepare()
        self.run(access.operator(), **options)

    def run(self, actor: Principal, **options: Any) -> None:
        raise NotImplementedError

    def write_impact(self, actor: Principal, impact: Impact) -> None:
        """Whom a change frees from a restriction, and the scoped tokens that it makes stale."""
        for notice in impact.notices:
            self.stdout.write(notice)
        for entry in impact.stale:
            state = "no longer" if actor.workspace.strict_scopes or entry.token.strict else "still"
            state += f" {cast(StaleEntry, entry).excess}"
            self.stdout.write(f"Scoped token {entry.token} of {entry.token.user} is stale, and {state} {entry.table}.")


def add_holder_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("resource", help="raw, raw.orders or raw/contracts")
    holder = parser.add_mutually_exclusive_group(required=True)
    holder.add_argument("--user", metavar="EMAIL")
    holder.add_argument("--group", metavar="NAME")
