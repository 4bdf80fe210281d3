from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.actions import ends, members
from workspace.actions.base import change
from workspace.errors import Invalid
from workspace.management.base import WorkspaceCommand


def _megabytes(text: str) -> int | None:
    if text.lower() == "none":
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 15):
        raise Invalid(f"--daily-mb takes a whole number, or none, not {text[:100]!r}.")
    return int(text)


class Command(WorkspaceCommand):
    help = "Give a member an end, as a guest, or a daily budget. With no flag, show what they have."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--until", metavar="TIME", help="when they are deactivated, or never")
        parser.add_argument("--daily-mb", metavar="N", help="for all their tokens and their browser, or none")

    def run(self, actor: Principal, **options: Any) -> None:
        user = access.get_member(actor, options["email"])
        with change(actor) as actor:
            if options["until"] is not None:
                members.set_end(actor, user, ends.parse_or_never(options["until"]))
            if options["daily_mb"] is not None:
                members.set_budget(actor, user, _megabytes(options["daily_mb"]))
        budget = f"a daily budget of {user.daily_mb:,} MB" if user.daily_mb else "no daily budget"
        self.stdout.write(f"{user} is a member{ends.until(user.ends_at) or ' with no end'}, and has {budget}.")
