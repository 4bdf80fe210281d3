"""Keeps a spreadsheet from running the text of a CSV cell."""

import re

# Python and DuckDB both read these.
FORMULA_START = r'(^|[;\t\r\n])([ "]*[=+\-@＝＋－＠])'
INERT_START = r"\1'\2"

_FORMULA_START = re.compile(FORMULA_START)


def inert(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula. One that splits on ; or tab finds cells inside ours."""
    return _FORMULA_START.sub(INERT_START, text)
