"""Where BigQuery means something else than DuckDB."""

from sqlglot import exp

from . import common
from .templates import Calls, fill, is_text, refuse
from .times import BIGQUERY

_DAYS = ("SUNDAY", "MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY")
_FIELDS = {
    "DAYOFWEEK": "dayofweek(:a) + 1",
    "ISOWEEK": "week(:a)",
    "MILLISECOND": "millisecond(:a) % 1000",
    "MICROSECOND": "microsecond(:a) % 1000000",
    "DATE": "CAST(:a AS DATE)",
    "DATETIME": "CAST(:a AS TIMESTAMP)",
    # The days before a year's first Sunday, or the day asked for, are week 0.
    **{day: f"(dayofyear(:a) + 6 - (dayofweek(:a) + {7 - i}) % 7) // 7" for i, day in enumerate(_DAYS)},
}
_FIELDS["WEEK"] = _FIELDS["SUNDAY"]
_COLLECTORS = (exp.ArrayAgg, exp.ArrayConcatAgg, exp.GroupConcat)
_NULL_RULES = (exp.IgnoreNulls, exp.RespectNulls)


def _typed(node: exp.Expr, kind: str) -> exp.Expr:
    """BigQuery reads a string literal as the type that the function takes."""
    return exp.cast(node, kind) if is_text(node) else node


def _format_time(pattern: exp.Expr, value: exp.Expr, zone: exp.Expr | None = None) -> exp.Expr:
    value = _typed(value, "timestamptz")
    return BIGQUERY.format(fill("timezone(:b, CAST(:a AS TIMESTAMPTZ))", value, zone) if zone else value, pattern)


CALLS: Calls = {
    **common.DOMAINS,
    "format_date/2": _format_time,
    "format_datetime/2": _format_time,
    "format_timestamp/2": _format_time,
    "format_timestamp/3": _format_time,
    "log/1": common.DOMAINS["ln/1"],
    "log/2": "log(:b, :a)",
    "unix_seconds/1": "CAST(floor(epoch(CAST(:a AS TIMESTAMPTZ))) AS BIGINT)",
    "format": common.printf,
    "json_extract_scalar/1": "json_extract_string(json_value(:a, '$'), '$')",
    "json_extract_scalar/2": common.JSON_SCALAR,
}


def _subscript(node: exp.Bracket) -> exp.Expr:
    """OFFSET counts from 0 and ORDINAL from 1, but never from the end. DuckDB counts from 0 only in JSON."""
    index = node.expressions[0]
    position = index if node.args["offset"] else fill(":b + CAST(typeof(:a) <> 'JSON' AS INT)", node.this, index)
    if not (index.is_int and index.to_py() >= 0):
        position = fill("CASE WHEN :a >= 0 THEN :a END", position)
    return exp.Bracket(this=fill(":a", node.this), expressions=[position], offset=1)


def _keep_date(node: exp.Expr) -> exp.Expr:
    node.set("this", _typed(node.this, "date" if len(node.this.name) <= len("2000-01-01") else "timestamp"))
    return common.same_type(node, node.this)


def _count_from_zero(node: exp.Unnest) -> exp.Expr:
    offset = node.args["offset"]
    if isinstance(join := node.parent, exp.Join) and join.side and not (join.args.get("on") or join.args.get("using")):
        join.set("on", exp.true())
    values = node.expressions[0]
    name = node.args["alias"].columns[0] if node.args.get("alias") else refuse("WITH OFFSET on an UNNEST with no alias")
    columns = fill("unnest(:a)", values).as_(name), fill("unnest(range(len(:a)))", values).as_(offset)
    return exp.Select(expressions=list(columns)).subquery()


def _listing(node: exp.Table) -> exp.Expr:
    """`raw.INFORMATION_SCHEMA.COLUMNS` lists one layer. With a region, or nothing, before it, it lists all."""
    name = node.name.partition(".")[2].lower()
    rows = exp.select("*").from_(exp.table_(name, "information_schema", quoted=True))
    if node.db and not node.db.lower().startswith("region-") and name not in ("schemata", "character_sets"):
        layer = "constraint_schema" if name in ("referential_constraints", "check_constraints") else "table_schema"
        rows = rows.where(fill("lower(:a) = lower(:b)", exp.column(layer), node.db))
    return rows.subquery(node.args.get("alias") and node.args["alias"].this)


def _collect(node: exp.Expr) -> exp.Expr | None:
    """DuckDB's aggregates take no LIMIT and no RESPECT NULLS. So the values are put in a list, which is then cut."""
    call = node.this if isinstance(node, _NULL_RULES) else node
    if not isinstance(limit := call.this, exp.Limit):
        return call if isinstance(node, exp.RespectNulls) else None
    if isinstance(node.parent, exp.Window):
        refuse("An aggregate with both LIMIT and OVER")
    value = limit.this.this if isinstance(limit.this, exp.Order) else limit.this
    value = value.expressions[0] if isinstance(value, exp.Distinct) else value
    values: exp.Expr = exp.ArrayAgg(this=limit.this.copy())
    if isinstance(node, exp.IgnoreNulls) or not isinstance(call, exp.ArrayAgg):
        values = exp.Filter(this=values, expression=exp.Where(this=fill(":a IS NOT NULL", value)))
    first = fill("list_slice(:a, 1, :b)", values, limit.expression)
    if isinstance(call, exp.GroupConcat):
        return fill("list_aggregate(:a, 'string_agg', :b)", first, call.args.get("separator") or ",")
    return fill("flatten(:a)", first) if isinstance(call, exp.ArrayConcatAgg) else first


def rewrite(node: exp.Expr) -> exp.Expr | None:
    match node:
        case exp.Div():
            return common.divide(node, "divide(CAST(:a AS DOUBLE), :b)")
        case exp.Like():
            return common.like(node)
        case exp.Extract() if field := _FIELDS.get(node.this.name.upper()):
            return fill(field, node.expression)
        case exp.DateAdd() | exp.DateSub() | exp.DateTrunc():
            return _keep_date(node)
        case exp.TimestampDiff():  # whole units; DATE_DIFF and DATETIME_DIFF count boundaries, as DuckDB does
            first, last = _typed(node.expression, "timestamptz"), _typed(node.this, "timestamptz")
            return fill("date_sub(:a, :b, :c)", node.text("unit"), first, last)
        case exp.Substring() if (start := node.args.get("start")) and not (start.is_int and start.to_py() > 0):
            node.set("start", fill("CASE WHEN :b = 0 OR -:b > length(:a) THEN 1 ELSE :b END", node.this, start))
        case exp.Bracket() if not is_text(node.expressions[0]):
            return _subscript(node)
        case exp.StrToTime() if node.args.get("zone"):
            return fill("timezone(:b, :a)", node, node.args["zone"].pop())
        case exp.CountIf():
            return common.count_if(node)
        case exp.IgnoreNulls() | exp.RespectNulls() if isinstance(node.this, _COLLECTORS):
            return _collect(node)
        case exp.ArrayAgg() | exp.ArrayConcatAgg() | exp.GroupConcat() if not isinstance(node.parent, _NULL_RULES):
            return _collect(node)
        case exp.HavingMax() if not isinstance(node.parent, exp.AnyValue):
            refuse("HAVING MAX or HAVING MIN outside ANY_VALUE")
        case exp.SafeFunc():
            return common.attempt(node.this)
        case exp.Unnest() if node.args.get("offset"):
            return _count_from_zero(node)
        case exp.Table() if node.name.lower().startswith("information_schema."):
            return _listing(node)
        case exp.Cast() if node.args.get("format"):
            refuse("CAST with FORMAT")
        case exp.Cast() if node.to.is_type(*exp.DataType.INTEGER_TYPES):
            node.set("to", exp.DataType.build("bigint"))  # every integer type is INT64
            return common.cast_to_integer(node)
        case exp.Cast() if node.to.is_type("bigdecimal"):
            node.set("to", exp.DataType.build("DECIMAL(38, 18)"))
        case exp.Cast():
            return common.cast(node, "DECIMAL(38, 9)")
    return None
