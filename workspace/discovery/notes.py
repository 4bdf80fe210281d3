"""What a CREATE TABLE statement says about a table's rows."""

from collections.abc import Sequence

from workspace.lakehouse import names
from workspace.lakehouse.profiles.stored import ColumnProfile, Profile
from workspace.models.history import LoadWarning, most_varied
from workspace.words import counted

_EXAMPLES, _EXAMPLE_LENGTH = 3, 40
_MOST_WARNINGS = 8


def _example(text: str) -> str:
    return names.literal(text) if len(text) <= _EXAMPLE_LENGTH else f"{names.literal(text[:_EXAMPLE_LENGTH])}…"


def _values(column: ColumnProfile) -> str:
    if column.low is not None:
        return f"Always {column.low}" if column.low == column.high else f"{column.low} to {column.high}"
    shown = [text for text in column.common if text.isprintable()]  # a line's end would leave the comment
    if not shown:
        return ""
    if column.is_complete and len(shown) == column.distinct == column.indexed:
        return f"Values: {', '.join(map(names.literal, sorted(shown)))}"
    count = f"{column.distinct:,}" if column.is_complete else f"At least {column.distinct:,}"
    return f"{count} distinct, such as {', '.join(map(_example, shown[:_EXAMPLES]))}"


def _nulls(column: ColumnProfile, rows: int) -> str:
    if column.nulls in (0, rows):
        return "Always null" if column.nulls else ""
    return f"{column.nulls:,} null"


def on_columns(profile: Profile) -> dict[str, str]:
    return {
        name: "; ".join(filter(None, [_values(column), _nulls(column, profile.row_count)]))
        for name, column in profile.columns.items()
    }


def on_loads(warnings: Sequence[LoadWarning]) -> list[str]:
    lines = [f"Warning from {warning.origin}: {warning.text}" for warning in most_varied(warnings, _MOST_WARNINGS)]
    if len(warnings) > _MOST_WARNINGS:
        lines.append(f"The table's page has {len(warnings) - _MOST_WARNINGS} more.")
    return lines


def on_table(row_count: int | None, is_written: bool, is_restricted: bool) -> str:
    if not is_written:
        return "It has never been written: its pipeline has not run successfully yet."
    rows = "" if row_count is None else f"{counted(row_count, 'row')}."
    return f"{rows} Restricted: this is your view of it.".strip() if is_restricted else rows
