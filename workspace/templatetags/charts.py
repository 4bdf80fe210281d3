"""The small pictures and figures of a column's profile."""

from collections.abc import Sequence

from django import template
from django.utils.html import format_html, format_html_join

from workspace.queries.distributions import Bar

register = template.Library()
_WIDTH, _HEIGHT = 10, 100  # of a bar, in the picture's own units


@register.simple_tag
def histogram(bars: Sequence[Bar]) -> str:
    tallest = max(bar.rows for bar in bars) or 1
    shapes = []
    for at, bar in enumerate(bars):
        height = max(2, _HEIGHT * bar.rows // tallest) if bar.rows else 0  # a rare value must still show
        shapes.append((at * _WIDTH, _HEIGHT - height, _WIDTH - 1, height, f"{bar.label}: {bar.rows:,}"))
    return format_html(
        '<svg class="histogram" viewBox="0 0 {} {}" preserveAspectRatio="none" role="img" aria-label="{}">{}</svg>',
        len(bars) * _WIDTH - 1,
        _HEIGHT,
        "Rows by range. " + "; ".join(shape[-1] for shape in shapes),
        format_html_join("", '<rect x="{}" y="{}" width="{}" height="{}"><title>{}</title></rect>', shapes),
    )


@register.simple_tag
def share(part: int, whole: int) -> str:
    """It says 0% and 100% only when they are exact."""
    if part in (0, whole):
        return "100%" if part else "0%"
    if part < whole / 100:
        return "Under 1%"
    return "Over 99%" if part > whole * 0.99 else f"{part / whole:.0%}"
