from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal, limits, restrictions
from workspace.access.restrictions import WHOLE
from workspace.actions import ends, grants, previews
from workspace.errors import Invalid
from workspace.lakehouse.slices.masks import Mask
from workspace.management.base import WorkspaceCommand, add_holder_arguments
from workspace.models import Table


def _mask(text: str) -> tuple[str, Mask]:
    column, _, kind = text.rpartition("=")
    if not column:
        raise Invalid(f"--mask takes COLUMN=KIND, such as email=domain, not {text[:100]!r}.")
    return column, restrictions.parse_mask(kind)


class Command(WorkspaceCommand):
    help = "Give a user or a group a level on a layer, table or volume, in place of the grant that they had there."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("level", type=str.lower, choices=["viewer", "editor", "manager"])
        add_holder_arguments(parser)
        parser.add_argument("--rows", action="append", default=[], metavar="FILTER", help="such as: region = :region")
        parser.add_argument(
            "--mask",
            action="append",
            default=[],
            metavar="COLUMN=KIND",
            help="hash, last4, domain, month, year, redact or null",
        )
        parser.add_argument("--hide", action="append", default=[], metavar="COLUMN")
        parser.add_argument("--until", metavar="TIME", help="when it ends: an ISO 8601 date or moment")

    def run(self, actor: Principal, **options: Any) -> None:
        resource = access.get_resource(actor, options["resource"])
        holder = access.get_holder(actor, options["user"], options["group"])
        level, restriction = grants.parse_level(options["level"]), WHOLE
        masks = [*map(_mask, options["mask"]), *((column, Mask.HIDDEN) for column in options["hide"])]
        if len(options["rows"]) > 1:
            raise Invalid("--rows is given more than once. Join the conditions with AND or OR.")
        if options["rows"] and not options["rows"][0].strip():  # as from a shell variable that was not set
            raise Invalid("--rows is empty. Leave it out to admit every row.")
        if options["rows"] or masks:
            table = restrictions.require_restrictable(resource, level)
            restriction = restrictions.make(table, "".join(options["rows"]), masks)
        before = access.direct(holder, resource)
        ends_at = None if options["until"] is None else ends.parse(options["until"])
        impact = previews.set_grant(resource, holder, level, restriction, ends_at).make(actor)
        granted = f"restricted {level.label}" if restriction else level.label
        self.stdout.write(f"Granted {granted} on {resource} to {holder}{ends.until(ends_at)}.")
        if isinstance(resource, Table):
            for sentence in limits.of(actor, resource, restriction).sentences():
                self.stdout.write(sentence)
            if before.restriction and before.restriction != restriction:
                earlier = " ".join(limits.of(actor, resource, before.restriction).sentences())
                self.stdout.write(f"The earlier restriction was: {earlier}")
        for sentence in grants.what_it_lifts(before, restriction, ends_at):
            self.stdout.write(sentence)
        self.write_impact(actor, impact)
