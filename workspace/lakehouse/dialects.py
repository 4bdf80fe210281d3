"""The SQL dialects that a caller may write in."""

from workspace.errors import Invalid

CATALOG = "memory"  # in every dialect, as DuckDB's current_database() answers
LABELS = {
    "duckdb": "DuckDB",
    "athena": "Athena",
    "trino": "Trino",
    "bigquery": "BigQuery",
    "postgres": "PostgreSQL",
}
_ALIASES = {"postgresql": "postgres", "presto": "trino"}


def clean(name: str) -> str:
    """The dialect as sqlglot names it."""
    key = name.strip().lower()
    if _ALIASES.get(key, key) not in LABELS:
        raise Invalid(f"Unknown dialect {name[:50]!r}. Use one of: {', '.join(LABELS)}.")
    return _ALIASES.get(key, key)
