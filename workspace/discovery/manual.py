"""Search over the product's own documentation."""

from functools import cache
from pathlib import Path

from django.conf import settings

from .passages import Library, Passage, cut
from .questions import clean_question

MAX_SECTIONS = 6


@cache
def _library(folder: Path) -> Library:
    passages = []
    for page in sorted(folder.rglob("*.md")):
        text = page.read_text(encoding="utf-8")
        title = text.partition("\n")[0].removeprefix("# ") if text.startswith("# ") else page.stem
        passages += cut(page.relative_to(folder).as_posix(), title, text)
    return Library(passages)


def search(question: str) -> list[Passage]:
    return _library(settings.ASSETS_DIR / "docs").search(clean_question(question))[:MAX_SECTIONS]
