from argparse import ArgumentParser
from datetime import timedelta
from typing import Any

from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.actions import tokens
from workspace.errors import Invalid
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Create a token for a member, and print its secret."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--name", default="Command line")
        parser.add_argument("--table", action="append", metavar="LAYER.TABLE", help="makes the token scoped")
        mode = parser.add_mutually_exclusive_group()
        mode.add_argument("--read-only", action="store_true", default=None)
        mode.add_argument("--writable", action="store_false", dest="read_only", default=None)
        parser.add_argument("--api", action="store_true", help="also opens the REST API")
        parser.add_argument("--days", type=int, help="expire after this many days")
        parser.add_argument("--daily-mb", type=int, help="the most that tables and files return to it in a day")

    def run(self, actor: Principal, **options: Any) -> None:
        days = options["days"]
        if days is not None and not 1 <= days <= 36_500:
            raise Invalid("--days must be between 1 and 36,500.")
        _, secret = tokens.create_token(
            actor,
            access.get_member(actor, options["email"]),
            options["name"],
            tables=options["table"],
            read_only=options["read_only"],
            api_access=options["api"],
            expires_at=timezone.now() + timedelta(days=days) if days else None,
            daily_mb=options["daily_mb"],
        )
        self.stdout.write(secret)
