"""Where Trino, and so Athena, means something else than DuckDB."""

import re

from sqlglot import exp

from . import common
from .templates import Calls, fill, refuse, text
from .times import JODA, MYSQL

_FIELDS = {
    "DOW": "isodow(:a)",
    "DAY_OF_WEEK": "isodow(:a)",
    "DAY_OF_MONTH": "day(:a)",
    "DAY_OF_YEAR": "dayofyear(:a)",
    "YOW": "isoyear(:a)",
    "YEAR_OF_WEEK": "isoyear(:a)",
}


def _regexp_replace(value: exp.Expr, pattern: exp.Expr, new: exp.Expr) -> exp.Expr:
    """Groups are written $1, and a backslash escapes any character."""

    def piece(found: re.Match[str]) -> str:
        if found[1]:
            return found[1].replace("\\", "\\\\")
        return f"\\{found[2]}" if found[2] else refuse(f"The replacement {new.name!r}")

    replacement = re.sub(r"\\(.)|\$(\d)(?!\d)|\$", piece, text(new, "A replacement of regexp_replace()"))
    return fill("regexp_replace(:a, :b, :c, 'g')", value, pattern, replacement)


def _format(form: exp.Expr, *values: exp.Expr) -> exp.Expr:
    """Java prints a NULL as `null`, and rounds halves up."""
    common.printf(form)
    waiting, result = list(values), fill("''")
    for piece in re.split(r"(%[^a-z%]*[a-z%])", form.name):
        part = exp.Literal.string(piece.replace("%%", "%"))
        if piece.startswith("%") and piece != "%%":
            value = waiting.pop(0) if waiting else refuse("format() with too few arguments")
            if piece.endswith("s"):
                value = fill("coalesce(CAST(:a AS TEXT), 'null')", value)
            elif digits := re.search(r"\.(\d+)f", piece):
                value = fill("CAST(round(:a, :b) AS DOUBLE)", value, exp.Literal.number(digits[1]))
            result = exp.DPipe(this=result, expression=fill("coalesce(printf(:a, :b), 'null')", piece, value))
        elif piece:
            result = exp.DPipe(this=result, expression=part)
    return exp.Paren(this=result)


def _at_time_zone(node: exp.AtTimeZone) -> exp.Expr:
    """The same instant on another zone's clock. DuckDB's values hold no zone, so only the last of a chain counts."""
    parent = node.parent
    while isinstance(parent, exp.Paren):
        parent = parent.parent
    if isinstance(parent, exp.AtTimeZone | exp.TimeToUnix):
        return fill("CAST(:a AS TIMESTAMPTZ)", node.this)
    return fill("timezone(:b, CAST(:a AS TIMESTAMPTZ))", node.this, node.args["zone"])


def _matches(decides: bool, answer: bool) -> str:
    """One element for which the test gives `decides` settles the answer. Failing that, a NULL leaves it unknown."""
    results = "list_transform(:a, :b)"
    return (
        f"CASE WHEN list_contains({results}, {decides}) THEN {answer} "
        f"WHEN list_count({results}) = len(:a) THEN {not answer} END"
    )


CALLS: Calls = {
    "all_match/2": _matches(decides=False, answer=False),
    "any_match/2": _matches(decides=True, answer=True),
    "none_match/2": _matches(decides=True, answer=False),
    "array_distinct/1": "list_filter(:a, lambda _value, _place: list_position(:a, _value) = _place)",
    "array_position/2": "CASE WHEN :a IS NOT NULL AND :b IS NOT NULL THEN coalesce(list_position(:a, :b), 0) END",
    "array_max/1": "CASE WHEN list_count(:a) = len(:a) THEN list_max(:a) END",
    "array_min/1": "CASE WHEN list_count(:a) = len(:a) THEN list_min(:a) END",
    "date_diff/3": "date_sub(:a, :b, :c)",
    "date_format/2": MYSQL.format,
    "date_parse/2": MYSQL.parse,
    "format": _format,
    "format_datetime/2": JODA.format,
    "from_unixtime/1": "to_timestamp(:a)",
    "from_unixtime/2": "timezone(:b, to_timestamp(:a))",
    "json_extract_scalar/2": common.JSON_SCALAR,
    "map_agg/2": "map_from_entries(list(row(:a, :b)) FILTER (WHERE :a IS NOT NULL))",
    "max_by/2": "arg_max_null(:a, :b)",
    "max_by/3": "arg_max(:a, :b, :c)",
    "min_by/2": "arg_min_null(:a, :b)",
    "min_by/3": "arg_min(:a, :b, :c)",
    "millisecond/1": "millisecond(:a) % 1000",
    "parse_datetime/2": lambda value, pattern: fill("CAST(:a AS TIMESTAMPTZ)", JODA.parse(value, pattern)),
    "regexp_extract/2": "regexp_extract_all(:a, :b, 0)[1]",
    "regexp_extract/3": common.FIRST_MATCH,
    "regexp_replace/2": "regexp_replace(:a, :b, '', 'g')",
    "regexp_replace/3": _regexp_replace,
    "sequence/2": "generate_series(:a, :b, if(:a > :b, -1, 1))",
    "sequence/3": "cast_to_type(generate_series(:a, :b, :c), [:a])",
    "slice/3": (
        "CASE WHEN :b = 0 OR :c < 0 THEN error('slice() starts at 1, and takes no negative length') "
        "WHEN -:b > len(:a) THEN list_slice(:a, 1, 0) ELSE list_slice(list_slice(:a, :b, -1), 1, :c) END"
    ),
    "split/2": "string_split(:a, :b)",
    "split_part/3": "list_extract(string_split(:a, :b), if(:c < 1, error('split_part() counts from 1'), :c))",
    "to_iso8601/1": (
        "CASE typeof(:a) WHEN 'DATE' THEN strftime(:a, '%Y-%m-%d') "
        "WHEN 'TIMESTAMP WITH TIME ZONE' THEN strftime(:a, '%Y-%m-%dT%H:%M:%S.%gZ') "
        "ELSE strftime(:a, '%Y-%m-%dT%H:%M:%S.%g') END"
    ),
}


def rewrite(node: exp.Expr) -> exp.Expr | None:
    match node:
        case exp.Div():
            return common.divide(node)
        case exp.DateAdd() | exp.TimestampTrunc() | exp.DateTrunc() | exp.Floor() | exp.Ceil():
            return common.same_type(node, node.this)
        case exp.Add() | exp.Sub() if isinstance(node.expression, exp.Interval):
            return common.same_type(node, node.this)
        case exp.Extract() if field := _FIELDS.get(node.name.upper()):
            return fill(field, node.expression)
        case exp.Substring() if (start := node.args.get("start")) and not (start.is_int and start.to_py() > 0):
            return fill("CASE WHEN :b = 0 OR -:b > length(:a) THEN left(:a, 0) ELSE :c END", node.this, start, node)
        case exp.AtTimeZone():
            return _at_time_zone(node)
        case exp.Try():
            return common.attempt(node.this)
        case exp.CountIf():
            return common.count_if(node)
        case exp.Cast() if node.to.is_type(*exp.DataType.INTEGER_TYPES):
            return common.cast_to_integer(node)
        case exp.Cast():
            return common.cast(node, "DECIMAL(38, 0)")
    return None
