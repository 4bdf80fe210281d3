"""Which of DuckDB's functions a caller's SQL may use. Each wall applies these lists with its own parser."""

# Table functions that make rows from their arguments alone. All others are refused.
TABLE_FUNCTIONS = frozenset(
    {
        "generate_series",
        "icu_calendar_names",
        "json_each",
        "json_tree",
        "pg_timezone_names",
        "range",
        "repeat",
        "repeat_row",
        "summary",
        "test_all_types",
        "unnest",
    }
)

# Scalar functions that show the server's set-up, change the connection, or bind SQL given as text.
REFUSED_FUNCTIONS = frozenset(
    {
        "current_setting",
        "currval",
        "getvariable",
        "index_key",
        "json_serialize_plan",
        "nextval",
        "pg_get_constraintdef",
        "pg_get_viewdef",
        "setseed",
        "setval",
        "write_log",
    }
)
