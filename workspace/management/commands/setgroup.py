from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.actions import ends, groups, previews
from workspace.actions.base import change
from workspace.errors import Invalid
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Create a group, or change who is in it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--add", action="append", default=[], metavar="EMAIL")
        parser.add_argument("--remove", action="append", default=[], metavar="EMAIL")
        parser.add_argument("--until", metavar="TIME", help="when those who are added leave again, or never")

    def run(self, actor: Principal, **options: Any) -> None:
        with change(actor) as actor:
            group = access.find_group(options["name"]) or groups.create_group(actor, options["name"])
            add, remove = ([access.get_member(actor, email) for email in options[key]] for key in ("add", "remove"))
            impact = previews.change_members(group, add, remove).make(actor)
            if options["until"] is not None:
                if not add:
                    raise Invalid("--until is for the members of --add.")
                for user in add:
                    groups.set_end(actor, group, user, ends.parse_or_never(options["until"]))
        emails = access.members_in(group).values_list("email", flat=True)
        self.stdout.write(f"{group}: {', '.join(emails) or 'no members'}")
        self.write_impact(actor, impact)
