"""Where PostgreSQL means something else than DuckDB."""

import re

from sqlglot import exp

from . import common
from .templates import Calls, fill, is_text, refuse, text
from .times import POSTGRES

_SIMILAR = {"%": ".*", "_": ".", ".": r"\.", "^": r"\^", "$": r"\$"}
# A double's half goes to the even side, and a numeric's away from zero.
_ROUND = "if(typeof(:a) IN ('DOUBLE', 'FLOAT') AND abs(:a % 2) = 0.5, trunc(:a), round(:a))"
_FRACTIONS = {"SECOND": "microsecond(:a) / 1e6", "MILLISECOND": "microsecond(:a) / 1e3"}


def _format(form: exp.Expr, *values: exp.Expr) -> exp.Expr:
    return common.printf(form, *(fill("concat(:a)", value) for value in values))  # NULL prints as nothing


def _regexp_replace(value: exp.Expr, pattern: exp.Expr, new: exp.Expr, flags: exp.Expr | None = None) -> exp.Expr:
    options = text(flags, "A flag of regexp_replace()") if flags else ""
    if set(options) - set("gi"):
        refuse(f"regexp_replace() with the flags {options!r}")
    return fill(r"regexp_replace(:a, :b, replace(:c, '\&', '\0'), :d)", value, _pattern(pattern), new, f"s{options}")


def _pattern(node: exp.Expr) -> exp.Expr:
    r"""PostgreSQL's word boundary is \y, and its \b is a backspace."""
    if not is_text(node):
        return node
    escapes = {r"\y": r"\b", r"\b": r"\x08", r"\B": "\\\\"}
    return exp.Literal.string(re.sub(r"\\.", lambda found: escapes.get(found[0], found[0]), node.name))


CALLS: Calls = {
    **common.DOMAINS,
    "array_length/2": "CASE WHEN :b = 1 THEN nullif(len(:a), 0) ELSE array_length(:a, :b) END",
    "array_remove/2": "list_filter(:a, lambda _value: _value IS DISTINCT FROM :b)",
    "date_trunc/2": "date_trunc(:a, :b)",
    "date_trunc/3": "timezone(:c, date_trunc(:a, timezone(:c, CAST(:b AS TIMESTAMPTZ))))",
    "div/2": "trunc(divide(:a, :b)) * 1.0",
    "format": _format,
    "json_build_array": lambda *values: exp.Anonymous(this="json_array", expressions=list(values)),
    "json_build_object": lambda *pairs: exp.Anonymous(this="json_object", expressions=list(pairs)),
    "log/1": common.DOMAINS["log10/1"],
    "log/2": "log(:a, :b)",
    "regexp_matches": lambda *_: refuse("regexp_matches(), unlike substring(text FROM pattern),"),
    "regexp_replace/3": _regexp_replace,
    "regexp_replace/4": _regexp_replace,
    "string_to_array/2": "if(:a = '', [], if(:b = '', [:a], string_split(:a, :b)))",
    "to_hex/1": "lower(hex(:a))",
    "to_char/2": POSTGRES.format,
    "to_date/2": lambda value, pattern: fill("CAST(:a AS DATE)", POSTGRES.parse(value, pattern)),
    "to_timestamp/1": "to_timestamp(:a)",
    "to_timestamp/2": lambda value, pattern: fill("CAST(:a AS TIMESTAMPTZ)", POSTGRES.parse(value, pattern)),
}
CALLS |= {name.replace("json", "jsonb"): rule for name, rule in CALLS.items() if name.startswith("json")}


def _similar(node: exp.SimilarTo) -> exp.Expr:
    if isinstance(node.parent, exp.Escape):
        refuse("SIMILAR TO with ESCAPE")
    pattern = _pattern(exp.Literal.string(text(node.expression, "A pattern of SIMILAR TO"))).name
    regex = re.sub(r"\\.|\[\^?\]?(?:\[:\w+:\]|[^]])*\]|.", lambda found: _SIMILAR.get(found[0], found[0]), pattern)
    return fill("regexp_full_match(:a, :b, 's')", node.this, regex)


def _substring(node: exp.Substring) -> exp.Expr | None:
    start, length = node.args.get("start"), node.args.get("length")
    if start and is_text(start):
        if length:
            refuse("substring() with a pattern and an escape")
        grouped = re.search(r"\((?!\?)", re.sub(r"\\.|\[[^]]*\]", "", start.name))
        return fill(common.FIRST_MATCH, node.this, _pattern(start), exp.Literal.number(int(bool(grouped))))
    if not start or (start.is_int and start.to_py() > 0):
        return None
    # Positions before the first are empty, where DuckDB counts from the end.
    rest = ", CASE WHEN :b < 1 AND :b + :c < 1 THEN 0 ELSE :c + least(:b - 1, 0) END" if length else ""
    return fill(f"substr(:a, CASE WHEN :b < 1 THEN 1 ELSE :b END{rest})", node.this, start, length or "")


def _json_path(node: exp.JSONBExtract | exp.JSONBExtractScalar) -> exp.Expr:
    path = text(node.expression, "A path of #> or #>>")
    if not re.fullmatch(r"\{[\w ,]*\}", path):
        refuse(f"The JSON path {path!r}")
    pointer = "".join(f"/{key.strip()}" for key in path[1:-1].split(",") if key)
    function = "json_extract" if isinstance(node, exp.JSONBExtract) else "json_extract_string"
    return fill(f"{function}(:a, :b)", node.this, pointer or "$")


def _is_json(node: exp.Expr) -> bool:
    return isinstance(node, exp.Cast) and node.is_type("json", "jsonb")


def _may_be_divided(node: exp.Expr) -> bool:
    """An integer here and a `numeric` in PostgreSQL differ only once divided, perhaps by an outer query."""
    root = node.root()
    return bool(node.find_ancestor(exp.Div) or (node.parent_select is not root and root.find(exp.Div, exp.IntDiv)))


def rewrite(node: exp.Expr) -> exp.Expr | None:
    match node:
        case exp.Div():
            return common.divide(node)
        case exp.Sum() if _may_be_divided(node):  # the sum of bigints is numeric; that of integers is not
            for value in node.this.expressions if isinstance(node.this, exp.Distinct) else [node.this]:
                value.replace(fill("replace_type(:a, NULL::BIGINT, NULL::DECIMAL(38, 0))", value))
        case exp.Extract() if fraction := _FRACTIONS.get(node.name.upper().removesuffix("S")):
            return fill(fraction, node.expression)
        case exp.Extract() | exp.Sign() if _may_be_divided(node):
            return fill("CAST(:a AS DOUBLE)", node)
        case exp.Round() | exp.Trunc():
            rounds_to_even = isinstance(node, exp.Round) and not node.args.get("decimals")
            result = fill(_ROUND, node.this) if rounds_to_even else node
            return fill(":a * 1.0", result) if _may_be_divided(node) else result
        case exp.Bracket() if not isinstance(index := node.expressions[0], exp.Slice | exp.Literal):
            index.replace(fill("CASE WHEN :a >= 0 THEN :a END", index))  # DuckDB counts from the end
        case exp.DPipe() if any(_is_json(side.unnest()) for side in (node.this, node.expression)):
            refuse("|| on JSON")
        case exp.Like() | exp.ILike():
            return common.like(node)
        case exp.SimilarTo():
            return _similar(node)
        case exp.RegexpLike() | exp.RegexpILike() if not node.args.get("flag"):
            flags = "is" if isinstance(node, exp.RegexpILike) else "s"
            return fill("regexp_matches(:a, :b, :c)", node.this, _pattern(node.expression), flags)
        case exp.Substring():
            return _substring(node)
        case exp.JSONBExtract() | exp.JSONBExtractScalar():
            return _json_path(node)
        case exp.Cast() if node.to.is_type("char"):
            size = node.to.expressions[0].this if node.to.expressions else exp.Literal.number(1)
            return fill("left(CAST(:a AS TEXT), :b)", node.this, size)
        case exp.Cast():
            return common.cast(node, "DECIMAL(38, 12)")
    return None
