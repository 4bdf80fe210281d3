"""What the commands for history, the trash and renaming share."""

from argparse import ArgumentParser
from datetime import datetime

from workspace.actions.outcomes import Outcome
from workspace.management.base import WorkspaceCommand


def add_kind(parser: ArgumentParser) -> None:
    parser.add_argument("--kind", choices=["document", "pipeline"], help="the name is not that of a resource")


def moment(at: datetime) -> str:
    return f"{at:%Y-%m-%dT%H:%M:%SZ}"


class ChangeCommand(WorkspaceCommand):
    def write_table(self, rows: list[list[str]]) -> None:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
            self.stdout.write("".join(letter if letter.isprintable() else "?" for letter in line.rstrip()))

    def write_outcome(self, outcome: Outcome) -> None:
        for shift in outcome.gains:
            news = "is no longer restricted" if shift.is_freed else "gains access"
            self.stdout.write(f"{shift.user} {news}: {shift.reasons[0]}.")
        for shift in outcome.losses:
            left = f"keeps {shift.reasons[0]}" if shift.reasons else "keeps nothing"
            lost = "the whole table" if shift.before == shift.after else shift.before.label
            self.stdout.write(f"{shift.user} loses {lost}, and {left}.")
        for line in outcome.followed:
            self.stdout.write(line)
        stale = [
            f"The scope of the token {one.token.name!r} of {one.token.user} is stale: {one.table}."
            for one in outcome.stale
        ]
        for line in [*stale, *outcome.not_followed]:
            self.stderr.write(f"Warning: {line}", style_func=str)
