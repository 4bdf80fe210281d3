"""PySpark's DataFrame API for a notebook, from sqlframe on DuckDB. Like `guest`, this runs inside the sandbox."""

import importlib
import itertools
import os
import sys
import types
import warnings
from contextlib import suppress
from functools import cache
from importlib.machinery import FileFinder, SourceFileLoader
from pathlib import Path
from typing import Any

_views = itertools.count()
_TO_TIMESTAMP = """
    CREATE MACRO nekt_to_timestamp(x) AS CASE
        WHEN regexp_matches(typeof(x), 'INT|DOUBLE|FLOAT|DECIMAL') THEN to_timestamp(TRY_CAST(x::VARCHAR AS DOUBLE))
        ELSE TRY_CAST(x::VARCHAR AS TIMESTAMPTZ) END
"""
# Spark's cast to an integer drops the fraction, where DuckDB's rounds. Text is the one type that holds every case.
_WHOLE = r"""
    CREATE MACRO nekt_whole(x) AS CASE
        WHEN typeof(x) IN ('DOUBLE', 'FLOAT') THEN trunc(TRY_CAST(x AS DOUBLE))::VARCHAR
        WHEN typeof(x) = 'BOOLEAN' THEN TRY_CAST(x AS INTEGER)::VARCHAR
        WHEN typeof(x) LIKE '%INT%' THEN x::VARCHAR
        ELSE regexp_replace(x::VARCHAR, '\.\d+\s*$', '.0') END
"""


def _sqlglot_from_source(folder: str) -> FileFinder:
    """sqlframe derives from sqlglot's classes, which the compiled modules beside the sources do not allow."""
    if "sqlglot" not in Path(folder).parts:
        raise ImportError
    return FileFinder(folder, (SourceFileLoader, [".py"]))


@cache
def _engine() -> Any:
    import duckdb

    sys.path_hooks.insert(0, _sqlglot_from_source)
    warnings.filterwarnings("ignore", "pandas only supports SQLAlchemy")
    engine = duckdb.connect(config={"threads": min(4, os.cpu_count() or 1), "temp_directory": "/tmp/.spill"})
    engine.execute("SET TimeZone = 'UTC'")
    engine.execute("SET ieee_floating_point_ops = false; SET error_on_division_by_zero = false")  # null, as in Spark
    return engine.execute(_TO_TIMESTAMP).execute(_WHOLE)


def _truncate_casts() -> None:
    """In the SQL that is about to run, so that it holds for `cast`, `expr` and `spark.sql` alike."""
    from sqlglot import exp, parse_one

    to_sql = session()._to_sql

    def truncating(sql: Any, **options: Any) -> str:
        tree = parse_one(sql, dialect=session().input_dialect) if isinstance(sql, str) else sql.copy()
        for cast in list(tree.find_all(exp.Cast)):
            if cast.to.is_type(*exp.DataType.INTEGER_TYPES):
                cast.set("this", exp.Anonymous(this="nekt_whole", expressions=[cast.this]))
        return to_sql(tree, **options)

    session()._to_sql = truncating


def _fill_gaps() -> None:
    """What notebooks often use, and sqlframe lacks."""
    from sqlframe.base.column import Column

    functions: Any = importlib.import_module("pyspark.sql.functions")
    with_format = functions.to_timestamp

    def to_timestamp(col: Any, format: str | None = None) -> Any:
        """A number counts seconds."""
        if format:
            return with_format(col, format)
        return Column.invoke_anonymous_function(col, "nekt_to_timestamp")

    functions.to_timestamp = to_timestamp
    errors: Any = types.ModuleType("pyspark.errors")
    errors.AnalysisException = Exception  # a missing table or column has no one class here
    sys.modules["pyspark.errors"] = sys.modules["pyspark.sql.utils"] = errors
    set_time_zone = session().conf.set

    def configure(key: str, value: Any) -> None:
        if key == "spark.sql.session.timeZone":
            set_time_zone(key, value)
        else:
            print(f"The Spark setting {key} has no effect here.")

    session().conf.set = configure


def activate(memory_mb: int) -> None:
    """From here on, `import pyspark` gives sqlframe."""
    _engine().execute(f"SET memory_limit = '{memory_mb * 2 // 3}MiB'")
    import sqlframe

    sqlframe.activate("duckdb", conn=_engine())
    _fill_gaps()
    _truncate_casts()


@cache
def session() -> Any:
    engine = _engine()
    from sqlframe.duckdb import DuckDBSession

    return DuckDBSession(conn=engine)


def is_frame(value: Any) -> bool:
    module = sys.modules.get("sqlframe.base.dataframe")
    return module is not None and isinstance(value, module.BaseDataFrame)


def _frame(relation: Any) -> Any:
    name = f"nekt_input_{next(_views)}"
    relation.create_view(name)
    frame = session().table(name)
    for title in relation.columns:  # sqlframe would spell them in lower case
        frame.display_name_mapping[title.lower()] = frame.display_name_mapping[f"`{title.lower()}`"] = title
    return frame


def from_files(paths: list[str]) -> Any:
    return _frame(_engine().read_parquet(paths))


def from_arrow(rows: Any) -> Any:
    return _frame(_engine().from_arrow(rows))


def to_arrow(frame: Any) -> Any:
    import pyarrow as pa

    rows, titles = frame.toArrow(), []
    for shown, plain in zip(frame.columns, frame.expression.named_selects, strict=True):
        # What sqlframe shows has the letter case that the notebook wrote, but also its backticks and table alias.
        spelt = shown.replace("`", "")[-len(plain) :]
        titles.append(spelt if spelt.lower() == plain.lower() else shown)
    for position, column in enumerate(rows.columns):
        if column.type == pa.decimal128(38, 0):  # DuckDB's sum of integers, which in Spark is a long
            with suppress(pa.ArrowInvalid):
                rows = rows.set_column(position, titles[position], column.cast(pa.int64()))
    return rows.rename_columns(titles)
