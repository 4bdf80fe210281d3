from argparse import ArgumentParser, BooleanOptionalAction
from typing import Any

from workspace.access import Principal
from workspace.actions import sign_in
from workspace.management.base import WorkspaceCommand
from workspace.models import SignInPolicy

_SETTINGS = ("passwords", "require_second_factor", "join_on_sign_in", "allowed_domains")


class Command(WorkspaceCommand):
    help = "Change how members sign in, and print the settings."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--passwords", action=BooleanOptionalAction)
        parser.add_argument("--require-second-factor", action=BooleanOptionalAction)
        parser.add_argument("--join-on-sign-in", action=BooleanOptionalAction)
        parser.add_argument("--allowed-domains", nargs="*", metavar="DOMAIN", help="with none, any is allowed")

    def run(self, actor: Principal, **options: Any) -> None:
        sign_in.change_policy(actor, **{name: options[name] for name in _SETTINGS})
        policy = SignInPolicy.get()
        self.stdout.write(f"Passwords: {'on' if policy.passwords else 'off'}")
        self.stdout.write(f"Second factor: {'required' if policy.require_second_factor else 'optional'}")
        self.stdout.write(f"Joining on first sign-in: {'on' if policy.join_on_sign_in else 'off'}")
        self.stdout.write(f"Allowed domains: {', '.join(policy.allowed_domains) or 'any'}")
