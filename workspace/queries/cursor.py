"""What half-written SQL says about the place where its writer is: which tables are in scope, and what comes next.

No parser accepts such text, so this only follows words and parentheses. It decides nothing about access.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from workspace.lakehouse import names
from workspace.lakehouse.names import TableName

_TOKEN = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?(?:\*/|\Z))
      | (?P<text>'[^']*'?)
      | (?P<quoted>"(?:[^"\n]|"")*"?|`[^`\n]*`?)
      | (?P<word>[\w$]+)
      | (?P<sign>\S)""",
    re.VERBOSE | re.DOTALL,
)
_BEFORE_A_TABLE = {"from", "join", "describe", "summarize", "pivot", "unpivot"}
_AFTER_THE_TABLES = {"where", "group", "having", "window", "qualify", "order", "limit", "union", "except", "intersect"}
_IN_A_JOIN = {"on", "using", "left", "right", "full", "inner", "cross", "natural", "asof", "semi", "anti", "positional"}
_NO_NAMES = {*_BEFORE_A_TABLE, *_AFTER_THE_TABLES, *_IN_A_JOIN, "select", "with", "as", "lateral", "end", "null"}
_WITH_THEIR_OWN_FROM = {"extract", "substring", "trim", "overlay"}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int

    @property
    def key(self) -> str:
        return self.text.lower()

    @property
    def is_name(self) -> bool:
        return self.kind == "quoted" or (self.kind == "word" and self.key not in _NO_NAMES and not self.text.isdigit())

    @property
    def name(self) -> str:
        if self.kind != "quoted":
            return self.text
        return self.text[1:].removesuffix(self.text[0]).replace('""', '"')


_NOTHING = _Token("sign", "", 0, 0)


@dataclass(eq=False)
class Source:
    """Something after FROM: a table or a CTE by its name, or a query in parentheses."""

    alias: str
    table: TableName | None = None
    query: "Scope | None" = None


@dataclass(eq=False)
class Scope:
    """The whole statement, or what one pair of parentheses holds."""

    parent: "Scope | None" = None
    opened_after: str = ""
    clause: str = ""
    sources: list[Source] = field(default_factory=list)
    ctes: dict[str, "Scope"] = field(default_factory=dict)
    selects: bool = False
    has_star: bool = False
    outputs: list[str] = field(default_factory=list)  # the names in its select list
    wants_table: bool = False
    unnamed: Source | None = None  # the last source, while an alias may still follow

    def outwards(self) -> list["Scope"]:
        found = [self]
        while found[-1].parent:
            found.append(found[-1].parent)
        return found

    def query_of(self, source: Source) -> "Scope | None":
        """The query that gives a source its rows, if it is no table."""
        if source.table is None or source.table[0]:
            return source.query
        for scope in self.outwards():
            for name, query in scope.ctes.items():
                if names.key(name) == names.key(source.table[1]):
                    return query
        return None


class Cursor(NamedTuple):
    typed: str  # the start of a name
    length: int  # of that in the text, with an opening quote
    path: list[str]  # the names before it, as in `raw.orders.`
    scope: Scope
    clause: str
    wants_table: bool
    may_be_alias: bool  # a new name may come here, and no column


class _Reader:
    def __init__(self, tokens: list[_Token]) -> None:
        self._tokens = tokens
        self.scope = Scope()

    def _token(self, index: int) -> _Token:
        return self._tokens[index] if 0 <= index < len(self._tokens) else _NOTHING

    def path_before(self, index: int) -> list[str]:
        path: list[str] = []
        while self._token(index - 1).key == "." and self._token(index - 2).is_name and len(path) < 3:
            path.insert(0, self._token(index - 2).name)
            index -= 2
        return path

    def _open(self, index: int) -> None:
        outer, before = self.scope, self._token(index - 1)
        self.scope = Scope(outer, before.key)
        if outer.wants_table:
            outer.unnamed, outer.wants_table = Source("", query=self.scope), False
            outer.sources.append(outer.unnamed)
        elif outer.clause == "with" and before.key == "as" and self._token(index - 2).is_name:
            outer.ctes[self._token(index - 2).name] = self.scope

    def _end_output(self, last: _Token) -> None:
        if self.scope.clause != "select":
            return
        if last.key == "*":
            self.scope.has_star = True
        elif last.is_name:
            self.scope.outputs.append(last.name)

    def _start_clause(self, clause: str, last: _Token) -> None:
        self._end_output(last)
        self.scope.clause, self.scope.wants_table, self.scope.unnamed = clause, clause == "from", None
        self.scope.selects = self.scope.selects or clause == "select"

    def _name(self, index: int) -> None:
        scope, name = self.scope, self._token(index).name
        if self._token(index + 1).key == ".":
            return
        if scope.wants_table and self._token(index + 1).key != "(":
            path = self.path_before(index)
            scope.unnamed, scope.wants_table = Source(name, (path[-1] if path else None, name)), False
            scope.sources.append(scope.unnamed)
        elif scope.unnamed:
            scope.unnamed.alias, scope.unnamed = name, None

    def read(self, index: int) -> None:
        token, last, scope = self._token(index), self._token(index - 1), self.scope
        if token.key == "(":
            self._open(index)
        elif token.key == ")":
            self._end_output(last)
            self.scope = scope.parent or scope
        elif token.key == ",":
            self._end_output(last)
            scope.wants_table, scope.unnamed = scope.clause == "from", None
        elif token.key == "from" and (last.key == "distinct" or scope.opened_after in _WITH_THEIR_OWN_FROM):
            return
        elif token.key in _BEFORE_A_TABLE:
            self._start_clause("from", last)
        elif token.key in _AFTER_THE_TABLES or token.key in ("select", "with"):
            self._start_clause(token.key, last)
        elif token.key in _IN_A_JOIN:
            scope.unnamed = None
        elif token.is_name:
            self._name(index)


def _is_being_typed(token: _Token, position: int) -> bool:
    if token.kind == "quoted" and token.end == position:
        return len(token.text) == 1 or token.text[-1] != token.text[0]
    return token.kind != "sign" and token.start < position <= token.end


def read(before: str, after: str) -> Cursor | None:
    """From the text on both sides of the cursor. None within a comment or a string."""
    position = len(before)
    tokens = [_Token(found.lastgroup or "", found[0], *found.span()) for found in _TOKEN.finditer(before + after)]
    here = next((token for token in tokens if _is_being_typed(token, position)), None)
    if here and here.kind in ("comment", "text"):
        return None
    start = here.start if here else position
    earlier = [token for token in tokens if token.kind != "comment" and token.end <= start]
    later = [token for token in tokens if token.kind != "comment" and token.start >= position]
    reader = _Reader([*earlier, _NOTHING, *later])
    for index in range(len(earlier)):
        reader.read(index)
    scope, typed = reader.scope, before[start:]
    found = Cursor(
        typed=typed.lstrip('"`'),
        length=len(typed),
        path=reader.path_before(len(earlier)),
        scope=scope,
        clause=scope.clause,
        wants_table=scope.wants_table,
        may_be_alias=bool(scope.unnamed or (earlier and earlier[-1].key == "as")),
    )
    scope.wants_table = False
    for index in range(len(later)):
        reader.read(len(earlier) + 1 + index)
    return found
