"""Edits that turn a read which DuckDB will not serialize into a SELECT that names the same tables, in the same scopes.

The result is only parsed, and never runs. Only keywords change, so a wrong edit hides no name: it fails to parse.
"""

from itertools import pairwise

from .spelling import QUERY_WORDS, SET_OPERATORS
from .words import Word

_ANALYZE = ("analyze", "analyse")


def drop_explain(level: list[Word]) -> None:
    if not level or level[0].key != "explain":
        return
    head, rest = level[:1], level[1:]
    if rest and rest[0].key in _ANALYZE:
        head.append(rest.pop(0))
    options = rest[0].inside if rest else []
    if options and options[0].key in (*_ANALYZE, "format") and not any(word.inside for word in options):
        head += [*rest[:2], *options]
    for word in head:
        word.text = ""


def flatten_pivots(level: list[Word]) -> None:
    """`PIVOT source ON a IN (x) USING b GROUP BY c` becomes `FROM source SELECT a IN (SELECT x), b GROUP BY c`."""
    for at, (word, after) in enumerate(pairwise(level)):
        is_clause = any(inner.key == "for" for inner in after.inside)
        if word.key in ("pivot", "pivot_wider") and not is_clause and (on := _own_on(level, at)):
            word.text, level[on].text = "FROM ", " SELECT "
            _flatten_columns(level, on)


def _own_on(level: list[Word], pivot: int) -> int | None:
    """The place of the first ON that no join in the source is waiting for."""
    waiting = 0
    for at in range(pivot + 1, len(level) - 1):
        key, after = level[at].key, level[at + 1]
        if key in SET_OPERATORS:
            break
        if key == "on" and not waiting:
            return at
        by_columns = (key, after.key) == ("using", "(")
        by_distance = key == "nearest" and (after.key == "by" or after.key.isdigit())
        if key == "join":
            waiting += 1
        elif key in ("on", "cross", "natural", "positional") or by_columns or by_distance:
            waiting -= 1
    return None


def _flatten_columns(level: list[Word], on: int) -> None:
    for at in range(on + 1, len(level)):
        before, word = level[at - 1], level[at]
        if word.key in SET_OPERATORS:
            return
        if word.key == "using":
            word.text = " " if before.key == "," else ","
            return
        if (before.key, word.key) == ("in", "(") and word.inside and word.inside[0].key not in QUERY_WORDS:
            word.text = "(SELECT "  # the values may have aliases
