"""Markdown documents cut into passages, and search over them by words and by meaning."""

import logging
import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

import bm25s
import numpy as np
from markdown_it import MarkdownIt

from . import words
from .embedding import embed, unit
from .glossary import EQUIVALENTS

logging.getLogger("bm25s").setLevel(logging.WARNING)  # it sets its own to DEBUG

PASSAGE_LENGTH = 1500
MAX_PARTS, PER_PART = 12, 4
MIN_COSINE = 0.3  # for a passage that shares no word with the question
NEAR_BEST = 0.6  # a passage must score this share of the best one's score

_BETWEEN_PARTS = re.compile(r"[?;,\n]|\.\s|\s(?:and|also|plus|versus|vs|e)\s", re.IGNORECASE)


class Passage(NamedTuple):
    document: str  # its id
    position: int
    headings: tuple[str, ...]  # from the document's name down
    text: str


def cut(document: str, name: str, markdown: str) -> list[Passage]:
    """A passage is a run of whole blocks under one heading."""
    lines = re.split(r"\r\n?|\n", markdown)
    tokens = MarkdownIt("commonmark").enable("table").disable("inline").parse(markdown)
    blocks = [(token.map[0], at) for at, token in enumerate(tokens) if token.level == 0 and token.map]
    passages: list[Passage] = []
    trail = {0: name}
    for (start, at), (end, _) in zip(blocks, [*blocks[1:], (len(lines), 0)], strict=False):
        if tokens[at].type == "heading_open":
            depth = int(tokens[at].tag[1])
            trail = {d: title for d, title in trail.items() if d < depth} | {depth: tokens[at + 1].content[:200]}
            if len(tokens[at + 1].content) <= 200:
                continue
        headings = tuple(dict.fromkeys(trail.values()))
        for text in _pieces(lines[start:end], header=2 if tokens[at].type == "table_open" else 0):
            last = passages[-1] if passages else None
            if last and last.headings == headings and len(last.text) + len(text) < PASSAGE_LENGTH:
                passages[-1] = last._replace(text=f"{last.text}\n\n{text}")
            else:
                passages.append(Passage(document, len(passages), headings, text))
    return passages or [Passage(document, 0, (name,), markdown[:PASSAGE_LENGTH])]


def _pieces(lines: list[str], header: int) -> Iterator[str]:
    """A block, in pieces if it is too long. Each piece of a table has its header."""
    head = lines[:header] if len("".join(lines[:header])) < PASSAGE_LENGTH else []
    piece: list[str] = []
    size = 0
    for line in lines[len(head) :]:
        for part in textwrap.wrap(line, PASSAGE_LENGTH) if len(line) > PASSAGE_LENGTH else [line]:
            if size and size + len(part) > PASSAGE_LENGTH:
                yield "\n".join(head + piece).rstrip()
                piece, size = [], 0
            piece.append(part)
            size += len(part) + 1
    yield "\n".join(head + piece).rstrip()


def _stems(text: str) -> list[str]:
    return [words.stem(word) for word in words.keywords(text)]


class Library:
    def __init__(self, passages: Sequence[Passage]) -> None:
        self.passages = passages
        if passages:
            titles = [" ".join(passage.headings) for passage in passages]
            texts = [f"{title} {passage.text}" for title, passage in zip(titles, passages, strict=True)]
            self._vectors = unit(embed([" ".join(words.keywords(text)) for text in texts]))
            self._bm25 = bm25s.BM25()
            # Headings count double. The empty word keeps the vocabulary from being empty.
            corpus = [["", *_stems(f"{title} {text}")] for title, text in zip(titles, texts, strict=True)]
            self._bm25.index(corpus, show_progress=False)

    def search(self, question: str) -> list[Passage]:
        """Best first. Each part of the question gets its best passage before any gets a second."""
        parts = dict.fromkeys(tuple(words.keywords(part)) for part in [question, *_BETWEEN_PARTS.split(question)])
        rankings = [self._best(part) for part in list(filter(None, parts))[: MAX_PARTS + 1] if self.passages]
        in_turn = (at for at in chain(*zip_longest(*rankings)) if at is not None)
        return [self.passages[at] for at in dict.fromkeys(in_turn)]

    def _best(self, keywords: tuple[str, ...]) -> list[int]:
        stems = {words.stem(word) for word in keywords}
        lexical = self._bm25.get_scores(sorted(stems))
        if others := {other for stem in stems for other in EQUIVALENTS.get(stem, ())} - stems:
            lexical = lexical + 0.5 * self._bm25.get_scores(sorted(others))
        cosines = self._vectors @ unit(embed([" ".join(keywords)])[0])
        scores = (lexical / max(lexical.max(), 1e-9) + cosines) * ((lexical > 0) | (cosines > MIN_COSINE))
        best = np.argsort(-scores, kind="stable")[:PER_PART]
        return [int(at) for at in best if scores[at] > max(NEAR_BEST * scores.max(), 0)]
