"""Edits to the SQL that will run. Each keeps the meaning, and lets DuckDB's tree say where a table is named."""

from ..names import quote
from ..reads import shown_listing
from .words import Word, join

SET_OPERATORS = {"union", "except", "intersect"}
QUERY_WORDS = {
    *("select", "from", "with", "values", "table"),
    *("describe", "desc", "show", "summarize"),
    *("pivot", "pivot_wider", "unpivot", "pivot_longer"),
}


def tidy(words: list[Word]) -> None:
    """Backticks become quotes. Semicolons around the statement go: the engine wraps it in others."""
    for word in words:
        if len(word.text) > 2 and word.text[0] == word.text[-1] == "`":
            word.text = quote(word.name)
    for end in (words, reversed(words)):
        for word in end:
            if word.text.strip(";"):
                break
            word.text = word.text.replace(";", " ")


def name_tables_after_from(level: list[Word]) -> None:
    """The tree has no position for the name in `TABLE x` or `DESCRIBE x`, and `SHOW x` might show a setting."""
    for at, word in enumerate(level):
        if word.key == "table":
            word.text = "FROM"
        elif word.key in ("describe", "show", "summarize") or (word.key == "desc" and _starts_query(level, at)):
            _describe(word, _operand(level, at + 1))


def _starts_query(level: list[Word], at: int) -> bool:
    while at and level[at - 1].key in ("all", "distinct", "by", "name"):
        at -= 1
    return at == 0 or level[at - 1].key in SET_OPERATORS | {"describe", "summarize", "explain", "analyze"}


def _operand(level: list[Word], start: int) -> list[Word]:
    end = start
    while end < len(level) and level[end].key not in SET_OPERATORS | {"order", "limit", ";"}:
        end += 1
    return level[start:end]


def _describe(verb: Word, operand: list[Word]) -> None:
    keys = [word.key for word in operand]
    names_tables = verb.key != "show" and keys in (["tables"], ["schemas"], ["databases"])
    what = join([Word(word.text, " ") for word in operand]).strip()
    if verb.key != "summarize" and not names_tables and (listing := shown_listing(what)):
        verb.text = listing
        for word in operand:
            word.text = ""
        return
    verb.text = "SUMMARIZE" if verb.key == "summarize" else "DESCRIBE"
    if keys and "(" not in keys and keys[0] not in QUERY_WORDS - {"values"}:
        verb.text += " FROM "
