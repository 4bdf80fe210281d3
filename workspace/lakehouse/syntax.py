"""sqlglot's tokens for DuckDB's SQL, in which a name may also be backticked."""

from sqlglot.dialects.duckdb import DuckDB
from sqlglot.tokens import Token

_DUCKDB = DuckDB()


class _Tokenizer(DuckDB.Tokenizer):
    IDENTIFIERS = ['"', "`"]


def tokenize(sql: str) -> list[Token]:
    return _Tokenizer(dialect=_DUCKDB).tokenize(sql)
