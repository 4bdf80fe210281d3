"""Which warnings a new version has: those of its own file, and those about the rows that it keeps."""

import re
from collections.abc import Sequence

from workspace.lakehouse.readers.orders import shown
from workspace.models import TableVersion
from workspace.models.history import QUOTATION, LoadWarning, most_varied

MOST_OF_A_FILE = 20
MOST_IN_ALL = 60


def combined(earlier: list[LoadWarning], version: TableVersion, texts: Sequence[str]) -> list[LoadWarning]:
    """The newest first. A warning that every day's file brings is kept once."""
    if len(texts) > MOST_OF_A_FILE:
        texts = [*texts[:MOST_OF_A_FILE], f"There were {len(texts) - MOST_OF_A_FILE:,} more warnings."]
    day = version.at.date().isoformat()
    by_text: dict[str, LoadWarning] = {}
    for warning in [*(LoadWarning(text, version.how, day) for text in texts), *earlier]:
        newer = by_text.get(warning.text)
        by_text[warning.text] = newer._replace(is_repeated=True) if newer else warning
    warnings = list(by_text.values())
    if len(warnings) > MOST_IN_ALL:  # the oldest stay, since the first file decided the columns
        return most_varied(warnings[:-MOST_OF_A_FILE], MOST_IN_ALL - MOST_OF_A_FILE) + warnings[-MOST_OF_A_FILE:]
    return warnings


def without_values(warnings: list[LoadWarning], columns: list[str]) -> list[LoadWarning]:
    """For a version that replaces rows. A quoted value may be in one of those, and Viewers may not see the past."""
    titles = set(map(shown, columns))

    def blanked(quotation: re.Match[str]) -> str:
        return quotation[0] if quotation[0] in titles else "'…'"

    return [warning._replace(text=QUOTATION.sub(blanked, warning.text)) for warning in warnings]
