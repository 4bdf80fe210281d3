"""The manual's pages as HTML, with their links leading to each other."""

import re
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from django.conf import settings
from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe

from .rendering import fit_into_page

if TYPE_CHECKING:
    from markdown_it.token import Token

_FIRST = ["how-to", "pages", "access", "connect-oauth", "connect-token", "loading"]  # the rest follow by title
_LINK = re.compile(r"([\w-]+)\.md(#.*)?")


class Section(NamedTuple):
    title: str
    anchor: str


class ManualPage(NamedTuple):
    name: str
    title: str
    sections: list[Section]
    html: SafeString

    @property
    def summary(self) -> str:
        return " · ".join(section.title for section in self.sections[:5])


def anchor(heading: str) -> str:
    """As GitHub makes it, so that one link serves there and here."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def _plain(inline: "Token") -> str:
    return "".join(child.content for child in inline.children or ())


def _link_to_pages(inline: "Token") -> None:
    for child in inline.children or ():
        if found := _LINK.fullmatch(str(child.attrs.get("href", ""))):
            child.attrs["href"] = reverse("manual_page", args=[found[1]]) + (found[2] or "")


def _read(path: Path) -> ManualPage:
    from markdown_it import MarkdownIt  # slow to import

    markdown = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
    _, title, _, *tokens = markdown.parse(path.read_text(encoding="utf-8"))
    sections = []
    for token, following in pairwise(tokens):
        _link_to_pages(token)
        if token.type == "heading_open":
            token.attrs["id"] = anchor(_plain(following))
        if token.type == "heading_open" and token.tag == "h2":
            sections.append(Section(_plain(following), anchor(_plain(following))))
        if token.type == "table_open":
            token.attrs["tabindex"] = "0"  # it may scroll sideways
    fit_into_page(tokens, heading_shift=0)
    html = mark_safe(markdown.renderer.render(tokens, markdown.options, {}))
    return ManualPage(path.stem, _plain(title), sections, html)


@cache
def _pages_in(folder: Path) -> dict[str, ManualPage]:
    found = {page.name: page for page in sorted(map(_read, folder.glob("*.md")), key=lambda page: page.title)}
    return {name: found[name] for name in _FIRST if name in found} | found


def pages() -> dict[str, ManualPage]:
    return _pages_in(settings.ASSETS_DIR / "docs")
