"""Rewrites that several dialects need. Column types are unknown here, so DuckDB's binder picks by type."""

import re

from sqlglot import exp

from .templates import Calls, fill, is_text, refuse, text

# The first match, or NULL. DuckDB's own regexp_extract gives ''.
FIRST_MATCH = "regexp_extract_all(:a, :b, :c)[1]"
JSON_SCALAR = "json_extract_string(json_value(:a, :b), '$')"
# DuckDB answers NaN or an infinity outside these functions' domains.
DOMAINS: Calls = {
    "ln/1": "ln(if(:a <= 0, error('A logarithm takes a positive number'), :a))",
    "log10/1": "log10(if(:a <= 0, error('A logarithm takes a positive number'), :a))",
    "sqrt/1": "sqrt(if(:a < 0, error('sqrt() takes no negative number'), :a))",
}
_PRINTF = re.compile(r"%(?:%|-?\d*s|[-+0,]*\d*(?:d|(?:\.\d+)?[fe]))")


def divide(node: exp.Div, template: str = "divide(:a, :b)") -> exp.Expr | None:
    """DuckDB's `divide` truncates only when both sides are integers, and fails on zero. It takes no interval.

    It is the same as `//`, which Spark would be sent as a DIV that truncates decimals too.
    """
    left = node.this.unnest()
    if isinstance(left, exp.Interval) or (isinstance(left, exp.Cast) and left.is_type("interval")):
        return None
    return fill(template, node.this, node.expression)


def same_type(result: exp.Expr, source: exp.Expr) -> exp.Expr:
    """DuckDB's date arithmetic turns a DATE into a TIMESTAMP."""
    return fill("cast_to_type(:a, :b)", result, source)


def attempt(node: exp.Expr) -> exp.Expr:
    """NULL in place of a failure. DuckDB's `try` takes no `error`, so a cast that cannot succeed stands in."""
    for call in list(node.find_all(exp.Anonymous)):
        if call.name == "error":
            call.replace(fill("CAST(concat('failed') AS TINYINT)"))
    return fill("try(:a)", node)


def count_if(node: exp.CountIf) -> exp.Expr:
    """DuckDB's gives NULL for no rows."""
    return exp.Count(this=fill("CASE WHEN :a THEN 1 END", node.this))


def like(node: exp.Like | exp.ILike) -> exp.Expr | None:
    """A backslash escapes by default, and ANY or ALL may give several patterns."""
    pattern = node.expression
    if isinstance(node.parent, exp.Escape) or (is_text(pattern) and "\\" not in pattern.name):
        return None
    operator = f"{'NOT ' if node.args.get('negate') else ''}{node.key}"
    if isinstance(pattern, exp.Anonymous) and pattern.name.lower() == "all":
        pattern = exp.All(this=pattern.expressions[0])
    if not isinstance(pattern, exp.Any | exp.All):
        return fill(rf":a {operator} :b ESCAPE '\'", node.this, pattern)
    patterns = pattern.this.unnest()
    if isinstance(patterns, exp.Query):
        refuse("LIKE with a subquery of patterns")
    if isinstance(patterns, exp.Tuple) or (is_text(patterns) and not patterns.name.startswith("{")):
        patterns = exp.Array(expressions=patterns.expressions or [patterns])
    results = rf"list_transform(:b, lambda _pattern: :a {operator} _pattern ESCAPE '\')"
    decides = isinstance(pattern, exp.Any)
    return fill(
        f"CASE WHEN list_contains({results}, {decides}) THEN {decides} "
        f"WHEN list_count({results}) = len(:b) THEN {not decides} END",
        node.this,
        patterns,
    )


def cast(node: exp.Cast, decimal: str) -> exp.Expr | None:
    """`decimal` is what the dialect means by the type with no precision."""
    if node.to.is_type("decimal") and not node.to.expressions:
        node.set("to", exp.DataType.build(decimal))
    elif node.to.is_type("varchar") and node.to.expressions:
        return fill("left(CAST(:a AS TEXT), :b)", node.this, node.to.expressions[0].this)
    return None


def cast_to_integer(node: exp.Cast) -> exp.Expr:
    """Halves round away from zero, and text with a fraction is no integer. DuckDB differs on both."""
    failure = "NULL" if isinstance(node, exp.TryCast) else "error('Text with a fraction is not an integer')"
    return fill(
        f"CASE WHEN typeof(:a) = 'VARCHAR' AND contains(CAST(:a AS TEXT), '.') THEN {failure} "
        "WHEN typeof(:a) IN ('DOUBLE', 'FLOAT') THEN :b ELSE :c END",
        node.this,
        type(node)(this=fill("round(TRY_CAST(:a AS DOUBLE))", node.this), to=node.to.copy()),
        node,
    )


def printf(form: exp.Expr, *values: exp.Expr) -> exp.Expr:
    """DuckDB's `format` takes braces. Its `printf` agrees with the others on the plain conversions."""
    if "%" in _PRINTF.sub("", text(form, "A format")):
        refuse(f"The format {form.name!r}, with more than %s, %d, %f and %e,")
    return exp.Anonymous(this="printf", expressions=[form, *values])
