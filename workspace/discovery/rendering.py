"""Context documents as HTML. Raw HTML stays text, and no image is fetched."""

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, TypedDict

from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe

from workspace.access import Principal

from . import mentions

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.rules_inline import StateInline
    from markdown_it.token import Token


def _read_mention(state: "StateInline", silent: bool) -> bool:
    found = mentions.MENTION.match(state.src, state.pos, state.posMax)
    if not found or silent or state.linkLevel:
        return False
    state.push("mention", "", 0).content = found[1].replace('"', "")
    state.pos = found.end()
    return True


class _Reader(TypedDict):
    tables: Mapping[str, object]  # by the name in the text
    sees_all: bool


def _show_mention(renderer: Any, tokens: list["Token"], at: int, options: Any, reader: _Reader) -> str:
    name = tokens[at].content
    if table := reader["tables"].get(name):
        return format_html('<a class="badge viewer" href="{}">{}</a>', reverse("resource", args=[table]), name)
    if reader["sees_all"]:
        return format_html('<span class="badge bad">{} (not found)</span>', name)
    return format_html('<span class="badge">{} (out of your reach)</span>', name)  # hidden or missing


@cache
def _markdown() -> "MarkdownIt":
    from markdown_it import MarkdownIt  # slow to import

    markdown = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"]).disable("image")
    markdown.inline.ruler.push("mention", _read_mention)
    markdown.add_render_rule("mention", _show_mention)
    return markdown


def fit_into_page(tokens: list["Token"], heading_shift: int) -> None:
    for token in tokens:
        if alignment := token.attrs.pop("style", None):  # the pages' policy allows no inline style
            token.attrs["class"] = str(alignment).removeprefix("text-align:")
        if token.type.startswith("heading_"):  # the page's own title is the h1
            token.tag = f"h{min(int(token.tag[1]) + heading_shift, 6)}"


def to_html(principal: Principal, text: str) -> SafeString:
    tokens = _markdown().parse(text)
    fit_into_page(tokens, heading_shift=1)
    reader: Any = _Reader(tables=mentions.resolve(principal, text), sees_all=principal.is_admin)
    return mark_safe(_markdown().renderer.render(tokens, _markdown().options, reader))
