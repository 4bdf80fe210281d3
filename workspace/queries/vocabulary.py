"""The words of SQL that completion offers."""

from functools import cache

from workspace.lakehouse.functions import REFUSED_FUNCTIONS, TABLE_FUNCTIONS

# The most common first.
KEYWORDS = (
    *("SELECT", "FROM", "WHERE", "GROUP BY", "ORDER BY", "LIMIT", "JOIN", "LEFT JOIN", "ON", "AS", "AND", "OR", "NOT"),
    *("IN", "IS NULL", "IS NOT NULL", "LIKE", "ILIKE", "BETWEEN", "CASE", "WHEN", "THEN", "ELSE", "END", "DISTINCT"),
    *("HAVING", "WITH", "ASC", "DESC", "ALL", "BY", "CAST", "TRY_CAST", "COALESCE", "EXISTS", "NULL", "TRUE", "FALSE"),
    *("INNER JOIN", "RIGHT JOIN", "FULL JOIN", "CROSS JOIN", "ASOF JOIN", "LATERAL", "USING", "UNION", "UNION ALL"),
    *("EXCEPT", "INTERSECT", "OVER", "PARTITION BY", "QUALIFY", "WINDOW", "FILTER", "ROWS", "PRECEDING", "FOLLOWING"),
    *("UNBOUNDED", "NULLS FIRST", "NULLS LAST", "OFFSET", "EXCLUDE", "RECURSIVE", "VALUES", "EXTRACT", "INTERVAL"),
    *("PIVOT", "UNPIVOT", "DESCRIBE", "SUMMARIZE", "EXPLAIN", "SHOW TABLES", "ROLLUP", "CUBE", "SAMPLE"),
    *("BIGINT", "BOOLEAN", "DATE", "DECIMAL", "DOUBLE", "INTEGER", "TIMESTAMP", "TIMESTAMPTZ", "VARCHAR"),
)

_FUNCTIONS = """
    SELECT function_name, coalesce(max(description), '')
    FROM duckdb_functions()
    WHERE (function_type IN ('scalar', 'aggregate', 'macro', 'window') OR list_contains(?, function_name))
        AND regexp_full_match(function_name, '[a-z][a-z0-9_]*')
        AND NOT regexp_matches(function_name, '^(pg|icu)_')
    GROUP BY function_name
    ORDER BY length(function_name), function_name
"""


@cache
def functions() -> dict[str, str]:
    """By name, the engine's own description of each function that a query may call."""
    import duckdb

    with duckdb.connect() as engine:
        found = engine.execute(_FUNCTIONS, [sorted(TABLE_FUNCTIONS)]).fetchall()
    return {name: description for name, description in found if name not in REFUSED_FUNCTIONS}
