import sys
from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal
from workspace.actions import links, members, previews
from workspace.actions.base import change
from workspace.management.base import WorkspaceCommand
from workspace.models import Role, User


class Command(WorkspaceCommand):
    help = "Add a member, or bring back a deactivated one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--role", choices=Role.values, default=Role.MEMBER)
        parser.add_argument("--password-stdin", action="store_true", help="read the password from standard input")

    def run(self, actor: Principal, **options: Any) -> None:
        password = sys.stdin.readline().rstrip("\r\n") if options["password_stdin"] else None
        user = User.objects.filter(email=members.clean_email(options["email"])).first()
        if user is None or user.is_current:
            user = members.add_member(actor, options["email"], options["role"], password)
            self.stdout.write(f"Added {user} as {user.role}.")
        else:
            self._reactivate(actor, user, options["role"], password)
        if password is None:
            self.stdout.write(f"They choose a password at {links.reset_link(actor, user)}")

    def _reactivate(self, actor: Principal, user: User, role: str, password: str | None) -> None:
        notice, user.password = members.on_return(user), members.hash_password(password)
        with change(actor) as actor:
            user.save(update_fields=["password"])
            members.set_active(actor, user, True)
            impact = previews.set_role(user, role).make(actor)
        self.stdout.write(f"Reactivated {user} as {user.role}, with the groups and grants that they had.")
        if notice:
            self.stdout.write(notice)
        self.write_impact(actor, impact)
