"""Context documents as HTML. Raw HTML stays text, and no image is fetched."""

from functools import cache
from typing import TYPE_CHECKING, Any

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


def _show_mention(renderer: Any, tokens: list["Token"], at: int, options: Any, tables: Any) -> str:
    name = tokens[at].content
    if table := tables.get(name):
        return format_html('<a class="badge viewer" href="{}">{}</a>', reverse("resource", args=[table]), name)
    return format_html('<span class="badge bad">{} (not found)</span>', name)


@cache
def _markdown() -> "MarkdownIt":
    from markdown_it import MarkdownIt  # slow to import

    markdown = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"]).disable("image")
    markdown.inline.ruler.push("mention", _read_mention)
    markdown.add_render_rule("mention", _show_mention)
    return markdown


def to_html(principal: Principal, text: str) -> SafeString:
    tokens = _markdown().parse(text)
    for token in tokens:
        if alignment := token.attrs.pop("style", None):  # the pages' policy allows no inline style
            token.attrs["class"] = str(alignment).removeprefix("text-align:")
        if token.type.startswith("heading_"):  # the page's own title is the h1
            token.tag = f"h{min(int(token.tag[1]) + 1, 6)}"
    tables: Any = mentions.resolve(principal, text)
    return mark_safe(_markdown().renderer.render(tokens, _markdown().options, tables))
