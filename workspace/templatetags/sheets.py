"""The pieces of a page of query results."""

from html import escape
from typing import NamedTuple

from django import template
from django.utils.safestring import mark_safe

from workspace.lakehouse import families
from workspace.lakehouse.engine.jobs import Sheet
from workspace.lakehouse.engine.pages import dumps
from workspace.queries.sheets import Viewed

register = template.Library()


class Heading(NamedTuple):
    name: str
    type: str
    kind: str  # number, moment or other
    order: str  # as aria-sort has it, or empty
    next_sort: int  # what a click asks for: ascending, then descending, then 0 for the query's own order


class Turn(NamedTuple):
    label: str
    token: str  # empty if there is no such page


def _kind(column_type: str) -> str:
    if families.NUMBER.fullmatch(column_type):
        return "number"
    return "moment" if families.MOMENT.fullmatch(column_type) else "other"


@register.filter
def headings(sheet: Sheet, sort: int | None = None) -> list[Heading]:
    found = []
    for place, (name, column_type) in enumerate(zip(sheet.columns, sheet.types, strict=True), 1):
        order, next_sort = {place: ("ascending", -place), -place: ("descending", 0)}.get(sort or 0, ("", place))
        found.append(Heading(name, column_type, _kind(column_type), order, next_sort))
    return found


@register.filter
def turns(viewed: Viewed) -> list[Turn]:
    here = viewed.sheet.number
    numbers = {"First": 1, "Previous rows": here - 1, "Next rows": here + 1, "Last": viewed.sheet.pages}
    return [Turn(label, viewed.token(number)) for label, number in numbers.items()]


def _cell(value: object, opening: str) -> str:
    if value is None:
        return f'{opening}<span class="null">null</span></td>'
    return f"{opening}{escape(value if isinstance(value, str) else dumps(value))}</td>"


@register.simple_tag
def body_rows(sheet: Sheet) -> str:
    """Built here, because a template takes ten times as long over a page's many thousand cells."""
    openings = ['<td class="number">' if _kind(kind) == "number" else "<td>" for kind in sheet.types]
    return mark_safe(
        "".join(
            f'<tr><th scope="row">{number:,}</th>{"".join(map(_cell, row, openings))}</tr>'
            for number, row in enumerate(sheet.rows, sheet.rows_before + 1)
        )
    )
