"""Keeps a spreadsheet from running the text of a CSV cell."""

import re

_FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])')


def inert(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula. One that splits on ; or tab finds cells inside ours."""
    return _FORMULA_START.sub(r"\1'", text)
