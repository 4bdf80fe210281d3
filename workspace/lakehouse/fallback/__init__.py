"""The first wall for what sqlglot does not accept: DuckDB's own parser names the tables.

It shares no code with the engine's guard, which has to hold when this is wrong.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate

from workspace.errors import Invalid

from ..engine.jobs import Checked
from ..reads import EMPTY, READ_ONLY, table_name, unclear_table
from . import parser, spelling, standin, tree
from .words import Word, join, levels, split

Paths = dict[int, list[str]]  # by the index of the word that a table's reference starts with: the parts of its name


def check(sql: str, max_depth: int) -> Checked:
    words = split(sql)
    nested = levels(words, max_depth)
    spelling.tidy(words)
    if not any(word.text.strip() for word in words):
        raise Invalid(EMPTY)
    _require_syntax(words)  # before any other edit, so that a syntax error is about what the caller wrote
    for level in nested:
        spelling.name_tables_after_from(level)
    sql = join(words)
    return _cut(split(sql), _tables(split(sql), max_depth))


def _require_syntax(words: list[Word]) -> None:
    try:
        parser.parse(join(words))
    except parser.BadSyntax as error:
        keys = [word.key for word in words]
        if keys.count("(") > keys.count(")"):
            raise Invalid(f"{error}. A parenthesis is never closed.") from None
        raise


def _tables(words: list[Word], max_depth: int) -> Paths:
    """Edits `words` into their stand-in."""
    nested = levels(words, max_depth)
    standin.drop_explain(nested[0])
    for level in nested:
        standin.flatten_pivots(level)
    offsets = list(accumulate((len((word.text + word.gap).encode()) for word in words), initial=0))
    word_at = {offset: index for index, offset in enumerate(offsets)}
    paths: Paths = {}
    located: list[int] = []  # the offsets that the trees have nodes at, sorted
    ctes: set[bytes] = set()
    for start, end in [(0, len(words)), *_subqueries(words)]:
        # The parser leaves some parts out of the tree, such as a window that nothing uses. They are parsed alone.
        if bisect_left(located, offsets[start]) < bisect_left(located, offsets[end]):
            continue
        if (parsed := parser.parse(join(words[start:end]))) is None:
            raise Invalid(READ_ONLY)
        for node, scope in tree.walk(parsed, tree.Scope(frozenset(ctes))):
            ctes.update(tree.cte_names(node))
            offset = offsets[start] + node.get("query_location", -1)
            if "query_location" in node:
                located.append(offset)
            if node.get("type") == "BASE_TABLE" and not scope.holds(path := node["qualified_name"].get("path", [""])):
                if "query_location" not in node or offset not in word_at:
                    raise unclear_table(".".join(path))
                paths[word_at[offset]] = path
        located.sort()
    return paths


def _subqueries(words: list[Word]) -> Iterator[tuple[int, int]]:
    """Where the words of each query in parentheses start and end. Outer ones come first."""
    index = {word: at for at, word in enumerate(words)}
    for word in words:
        if word.key == "(" and len(word.inside) > 1 and word.inside[0].key in spelling.QUERY_WORDS - {"values"}:
            yield index[word.inside[0]], index[word.inside[-1]] + 1


def _cut(words: list[Word], paths: Paths) -> Checked:
    checked, done, gap = Checked([], []), 0, ""
    for start, path in sorted(paths.items()):
        if [word.key for word in words[start + 1 : start + 2]] == [":"]:  # FROM alias: name
            start += 2
        end = start + 2 * len(path) - 1
        written = words[start:end]
        if [word.name for word in written[::2]] != path or any(word.key != "." for word in written[1::2]):
            raise unclear_table(".".join(path))
        checked.parts.append(gap + join(words[done:start]))
        checked.tables.append(table_name(path))
        done, gap = end, written[-1].gap
    checked.parts.append(gap + join(words[done:]))
    return checked
