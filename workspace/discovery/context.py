"""Search over the context documents."""

import json
import threading
from collections import defaultdict
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from workspace.access import Principal
from workspace.access import context as rules

from .mentions import Screen, mentioned
from .passages import Library, Passage, cut
from .questions import clean_question

SHORT = 2500  # characters: a document up to this long comes whole


class Excerpt(NamedTuple):
    id: str
    name: str
    content: str
    is_whole: bool


class _Shelf(NamedTuple):
    stamps: list[tuple[UUID, datetime]]
    library: Library
    short: dict[str, str]  # the content of the short documents, by id
    mentioned: set[str]  # tables, in lower case


_lock = threading.Lock()
_shelves: list[_Shelf] = []  # the latest, if any


def _shelf(principal: Principal) -> _Shelf:
    stamps = list(rules.documents(principal).values_list("pk", "updated_at"))
    with _lock:
        if not _shelves or _shelves[0].stamps != stamps:
            documents = list(rules.documents(principal))
            passages = [p for one in documents for p in cut(str(one.pk), one.name, one.content)]
            short = {str(one.pk): one.content for one in documents if len(one.content) <= SHORT}
            tables = {name.casefold() for one in documents for name in mentioned(one.content)}
            stamps = [(one.pk, one.updated_at) for one in documents]
            _shelves[:] = [_Shelf(stamps, Library(passages), short, tables)]
        return _shelves[0]


def mentioned_tables(principal: Principal) -> set[str]:
    return _shelf(principal).mentioned


def _screened(found: list[Passage], library: Library, screen: Screen) -> list[Passage]:
    """Without any section that names a hidden table, or lies under one that does: it may be about its columns."""

    def passes(passage: Passage) -> bool:
        return all(
            screen.passes(f"{' '.join(other.headings)}\n{other.text}")
            for other in library.passages
            if other.document == passage.document and other.headings == passage.headings[: len(other.headings)]
        )

    return list(filter(passes, found))


def _quote(passage: Passage) -> str:
    heading = " > ".join(passage.headings[1:])
    return f"## {heading}\n\n{passage.text}" if heading else passage.text


def search(principal: Principal, question: str, max_bytes: int, screen: Screen | None = None) -> list[Excerpt]:
    """The best passages that fit in `max_bytes` as JSON, gathered by document, best document first."""
    question, shelf = clean_question(question), _shelf(principal)

    def excerpt(passages: list[Passage], whole: bool) -> Excerpt:
        first = passages[0]
        if whole and first.document in shelf.short:
            return Excerpt(first.document, first.headings[0], shelf.short[first.document], True)
        content = "\n\n[…]\n\n".join(map(_quote, sorted(passages)))
        return Excerpt(first.document, first.headings[0], content, False)

    def fits(whole: bool) -> bool:
        excerpts = [excerpt(passages, whole)._asdict() for passages in taken.values() if passages]
        return len(json.dumps(excerpts, ensure_ascii=False).encode()) <= max_bytes

    taken: dict[str, list[Passage]] = defaultdict(list)
    found = shelf.library.search(question)
    for rank, passage in enumerate(_screened(found, shelf.library, screen) if screen else found):
        chosen = taken[passage.document]
        chosen.append(passage)
        while not fits(whole=False) and rank == 0 and chosen[0].text:  # the best one is cut, not dropped
            chosen[0] = passage._replace(text=chosen[0].text[: len(chosen[0].text) * 3 // 4])
        if not fits(whole=False):
            chosen.pop()
    whole = not screen and fits(whole=True)
    return [excerpt(passages, whole) for passages in taken.values() if passages]
