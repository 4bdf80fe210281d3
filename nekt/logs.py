"""Keeps secrets out of the log, and writes it as JSON on request."""

import json
import logging
import logging.config
import re
from datetime import UTC, datetime
from typing import Any

# Tokens, signed links and OAuth codes are all long runs of URL-safe characters with a digit in them.
_SECRET = re.compile(r"(?<![\w-])(?=[\w-]*\d)[\w-]{30,}", re.ASCII)


def configure(config: dict[str, Any]) -> None:
    logging.config.dictConfig(config)
    logging.captureWarnings(True)  # or they would pass by both the filter and the format


def _hide(text: str) -> str:
    return _SECRET.sub("[hidden]", text)


class HideSecrets(logging.Filter):
    def filter(self, record: logging.LogRecord) -> bool:
        if record.exc_info:
            record.exc_text = logging.Formatter().formatException(record.exc_info)
        record.msg, record.args, record.exc_info = _hide(record.getMessage()), None, None
        record.exc_text = record.exc_text and _hide(record.exc_text)
        record.stack_info = record.stack_info and _hide(record.stack_info)
        return True


class JsonLines(logging.Formatter):
    """One object a line, for records that have passed `HideSecrets`."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": record.getMessage(),
        }
        if traceback := record.exc_text or record.stack_info:
            entry["traceback"] = traceback
        return json.dumps(entry)
