"""Small pieces that pages share."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import cache
from typing import Any
from urllib.parse import urlencode

from django import template
from django.template.defaultfilters import pluralize
from django.templatetags.static import static
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import mark_safe
from django.utils.timesince import timesince

from workspace import access
from workspace.access import Holder, requests
from workspace.access.overview import Cell
from workspace.access.reasons import moment
from workspace.access.shifts import Shift
from workspace.lakehouse.engine.pages import dumps
from workspace.models import Level, Resource
from workspace.words import first_few

register = template.Library()
_YEAR = timedelta(days=365.25)
_UNITS = [  # each is used below this count of it
    ("minute", timedelta(minutes=1), 60),
    ("hour", timedelta(hours=1), 24),
    ("day", timedelta(days=1), 100),
    ("month", _YEAR / 12, 24),
]


@register.simple_tag
@cache
def icon(name: str) -> str:
    return format_html(
        '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', static("workspace/icons.svg"), name
    )


@register.simple_tag(takes_context=True)
def nav_link(context: Any, path: str, symbol: str, label: str, count: int = 0) -> str:
    current = " aria-current=page" if context["request"].path.startswith(path) else ""
    badge = format_html('<span class="badge accent">{}</span>', count) if count else ""
    return format_html('<a href="{}"{}>{}{}{}</a>', path, current, icon(symbol), label, badge)


@register.simple_tag(takes_context=True)
def requests_to_decide(context: Any) -> int:
    return requests.inbox(context["principal"]).count()


@register.simple_tag
def until(ends_at: datetime | None) -> str:
    if ends_at is None:
        return ""
    return format_html(
        '<span class="badge warn">Until <time datetime="{}">{}</time></span>', ends_at.isoformat(), moment(ends_at)
    )


@register.simple_tag
def opens(view: str, *arguments: Any, **query: Any) -> str:
    """The attributes of a link that opens a view in the dialog."""
    url = reverse(view, args=arguments) + (f"?{urlencode(query)}" if query else "")
    return format_html('href="{0}" hx-get="{0}" hx-target="#dialog"', url)


@register.simple_tag(takes_context=True)
def posts_in_dialog(context: Any) -> str:
    """The attributes of a form that is sent to the current address, and answered in the dialog."""
    attributes = 'hx-post="{}" hx-target="#dialog" hx-disabled-elt="find .primary" hx-disinherit="*"'
    return format_html(attributes, context["request"].get_full_path())


@register.simple_tag(takes_context=True)
def page_url(context: Any, key: str, number: int) -> str:
    return "?" + urlencode(context["request"].GET.dict() | {key: number})


@register.simple_tag
def tabs(labels: dict[str, str], current: str) -> str:
    links = ((key, " aria-current=page" if key == current else "", label) for key, label in labels.items())
    return format_html(
        '<nav class="tabs" aria-label="Sections">{}</nav>',
        format_html_join("", '<a href="?tab={}"{}>{}</a>', links),
    )


@register.simple_tag
def level(value: Level, inherited: bool = False, restricted: object = False) -> str:
    if not value:
        return format_html('<span class="muted">{}</span>', "None")
    classes = f"{value.slug} inherited" if inherited else value.slug
    if restricted:
        return format_html('<span class="badge {} restricted">{}Restricted</span>', classes, icon("lock"))
    return format_html('<span class="badge {}">{}</span>', classes, value.label)


def _nearest(span: timedelta) -> str:
    """To the nearest unit. Rounded down, what was given 90 days a moment ago would have 2 months."""
    for unit, length, below in _UNITS:
        if (count := round(span / length)) < below:
            return f"{count}\N{NO-BREAK SPACE}{unit}{pluralize(count)}"
    return f"{round(span / _YEAR)}\N{NO-BREAK SPACE}years"


@register.simple_tag
def ago(moment: datetime | None, otherwise: str = "Never") -> str:
    if not moment:
        return format_html('<span class="muted">{}</span>', otherwise)
    now = timezone.now()
    if abs(now - moment) < timedelta(minutes=1):
        text = "just now"
    elif moment < now:
        text = f"{timesince(moment, now, depth=1)} ago"
    else:
        text = f"in {_nearest(moment - now)}"
    return format_html(
        '<time class="nowrap" datetime="{}" title="{}">{}</time>',
        moment.isoformat(),
        f"{moment:%Y-%m-%d %H:%M:%S} UTC",
        text,
    )


@register.simple_tag
def cells(row: list[Any]) -> str:
    shown = ((" class=muted" if cell is None else "", cell if isinstance(cell, str) else dumps(cell)) for cell in row)
    return format_html_join("", '<td{0} title="{1}">{1}</td>', shown)


@register.filter(name="zip")
def zip_filter(first: Iterable[Any], second: Iterable[Any]) -> Iterable[Any]:
    return zip(first, second, strict=True)


@register.filter
def pairs(detail: dict[str, Any]) -> str:
    shown = {key: ", ".join(map(str, value)) if isinstance(value, list) else value for key, value in detail.items()}
    return " · ".join(f"{key.replace('_', ' ')}: {value}" for key, value in shown.items() if value not in ("", None))


@register.simple_tag(takes_context=True)
def filters(context: Any) -> str:
    """The attributes of a form that filters the element with id="list" as you type."""
    swap = 'hx-select="#list" hx-target="#list" hx-swap="outerHTML" hx-replace-url="true" hx-sync="this:replace"'
    return format_html(f'hx-get="{{}}" hx-trigger="input delay:250ms, submit" {swap}', context["request"].path)


register.filter("holder_kind", access.holder_kind)


@register.simple_tag
def opens_grant(resource: Resource, holder: Holder) -> str:
    query: dict[str, object] = {"resource": resource, access.holder_kind(holder): holder}
    if resource.in_trash:
        query["in_trash"] = "true"
    return opens("grant", **query)


@register.simple_tag
def grid_cell(resource: Resource, cell: Cell) -> str:
    parts = []
    if cell.direct:
        words = "Restricted Viewer" if cell.restricted else cell.direct.label
        parts.append((level(cell.direct, restricted=cell.restricted), f"{words}, direct"))
    if cell.ends_at:
        day = format_html('<span class="small nowrap">to {}</span>', f"{cell.ends_at:%b %d}")
        parts.append((day, f"until {moment(cell.ends_at)}"))
    if cell.effective > cell.direct or (cell.restricted and not cell.effective_restricted):
        words = "Restricted Viewer" if cell.effective_restricted else cell.effective.label
        parts.append((level(cell.effective, True, cell.effective_restricted), f"{words}, inherited"))
        parts.append((format_html('<span class="small">{}</span>', cell.source), cell.source))
    if cell.inside:
        parts.append((format_html('<span class="small nowrap">{} inside</span>', cell.inside), f"{cell.inside} inside"))
    return format_html(
        '<a {}><span class="unseen">{}</span><span aria-hidden="true">{}</span></a>',
        opens_grant(resource, cell.holder),
        f"{cell.holder} on {resource}: {'; '.join(words for _, words in parts) or 'none'}",
        format_html_join(" ", "{}", ((html,) for html, _ in parts)) or "None",
    )


@register.simple_tag
def step(is_done: object, label: str) -> str:
    """Of a checklist."""
    if is_done:
        return format_html('<span class="step done">{}{}<span class="unseen">: done</span></span>', icon("done"), label)
    return format_html('<span class="step">{}{}</span>', icon("done"), label)


@register.simple_tag
@cache
def level_options(own: str) -> str:
    """The options of a list of levels. With no `own`, the levels differ."""
    options = [] if own else [("", " selected", "Mixed")]
    options += [(one.slug, " selected" if one.slug == own else "", one.label) for one in Level]
    return format_html_join("", '<option value="{}"{}>{}</option>', options)


@register.filter
def some(items: Sequence[Any], attribute: str = "") -> str:
    """The first twenty, and how many more there are."""
    return first_few((getattr(item, attribute) if attribute else item for item in items), 20)


@register.filter
def breakable(name: object) -> str:
    """A long name wraps between its words."""
    return format_html_join(mark_safe("<wbr>"), "{}", ((part,) for part in re.split(r"(?<=[_./])", str(name))))


@register.filter
def as_text(items: Iterable[object]) -> list[str]:
    return [str(item) for item in items]


@register.filter
def by_reason(shifts: list[Shift]) -> list[list[Shift]]:
    """The largest group first."""
    groups = defaultdict(list)
    for shift in shifts:
        groups[shift.before, shift.was_restricted, shift.after, str(shift.reasons[0]) if shift.reasons else ""].append(
            shift
        )
    return sorted(groups.values(), key=len, reverse=True)
