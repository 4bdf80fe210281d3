"""Tokens that let sqlglot parse what DuckDB runs and its own grammar lacks. The SQL text is untouched."""

from sqlglot.dialects.duckdb import DuckDB
from sqlglot.tokens import Token, TokenType

_DUCKDB = DuckDB()
_WORDS = {kind for word, kind in DuckDB.Tokenizer.KEYWORDS.items() if word.isalpha()}
_UNRESERVED = {
    TokenType[word] for word in ("ALTER", "DROP", "FORCE", "GRANT", "INSERT", "INSTALL", "REVOKE", "ROLLBACK")
}
_PIVOTS = (TokenType.PIVOT, TokenType.UNPIVOT)


class _Tokenizer(DuckDB.Tokenizer):
    IDENTIFIERS = ['"', "`"]
    KEYWORDS = {**DuckDB.Tokenizer.KEYWORDS, "PIVOT_LONGER": TokenType.UNPIVOT}


def _starts_statement(before: Token | None, after: Token) -> bool:
    """Whether a PIVOT between these tokens is the statement, as opposed to the clause after a table."""
    if before is None or before.token_type == TokenType.L_PAREN:
        return True
    return before.token_type == TokenType.R_PAREN and after.text.lower() not in ("(", "include", "exclude")


def _is_name(token: Token, after: Token) -> bool:
    """Whether a word that can start a statement is, inside one, a name."""
    return token.token_type in _UNRESERVED and after.token_type != TokenType.INTO


def tokenize(sql: str) -> list[Token]:
    found = _Tokenizer(dialect=_DUCKDB).tokenize(sql)
    tokens: list[Token] = []
    pivots: list[int | None] = [None]  # for each open parenthesis, where its PIVOT statement starts
    for token, after in zip(found, found[1:] + found[-1:], strict=True):
        kind, before = token.token_type, tokens[-1] if tokens else None
        if before and before.token_type == TokenType.DOT and kind in _WORDS:
            token.token_type = TokenType.VAR  # any keyword may follow a dot: raw.select
        elif before and before.token_type != TokenType.SEMICOLON and _is_name(token, after):
            token.token_type = TokenType.VAR
        elif before and before.token_type == TokenType.L_PAREN and kind == TokenType.SHOW:
            token.token_type = TokenType.DESCRIBE
        elif kind == TokenType.L_PAREN:
            pivots.append(None)
        elif kind == TokenType.R_PAREN and len(pivots) > 1:
            pivots.pop()
        elif kind in _PIVOTS and _starts_statement(before, after):
            pivots[-1] = len(tokens)
        elif kind in (TokenType.ORDER_BY, TokenType.LIMIT) and (start := pivots[-1]) is not None:
            # PIVOT ... ORDER BY is read as FROM (PIVOT ...) ORDER BY.
            tokens[start:start] = [Token(TokenType.FROM, "FROM"), Token(TokenType.L_PAREN, "(")]
            tokens.append(Token(TokenType.R_PAREN, ")"))
            pivots[-1] = None
        tokens.append(token)
    return tokens
