"""Keeps secrets out of the log."""

import logging
import re

# Tokens, signed links and OAuth codes are all long runs of URL-safe characters with a digit in them.
_SECRET = re.compile(r"(?<![\w-])(?=[\w-]*\d)[\w-]{30,}", re.ASCII)


class HideSecrets(logging.Filter):
    def filter(self, record: logging.LogRecord) -> bool:
        text = logging.Formatter().format(record)
        record.msg, record.args = _SECRET.sub("[hidden]", text), None
        record.exc_info = record.exc_text = record.stack_info = None
        return True
