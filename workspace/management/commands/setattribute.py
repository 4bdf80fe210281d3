from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal, limits
from workspace.actions import attributes, previews
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Set a member's attribute, which row filters call :name. With no value, remove it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("name")
        parser.add_argument("values", nargs="*", metavar="value")

    def run(self, actor: Principal, **options: Any) -> None:
        user, name = access.get_member(actor, options["email"]), attributes.clean_name(options["name"])
        impact = previews.set_attribute(user, name, options["values"]).make(actor)
        values = user.attributes.get(name)
        self.stdout.write(f"{name} of {user} is {', '.join(values) if values else 'not set'}.")
        for effect in impact.effects:
            for reason in effect.after.reasons if effect.after.terms != effect.before.terms else ():
                if name in reason.restriction.attributes and (found := limits.of_reason(actor, effect.after, reason)):
                    self.stdout.write(f"{effect.resource}: {found.sentences(reason.through)[0]}")
        self.write_impact(actor, impact)
