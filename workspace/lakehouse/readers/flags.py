"""The reading options, as a command line spells them."""

import shlex
from argparse import ArgumentParser
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NoReturn

from workspace.errors import Invalid

from .orders import DATE_ORDERS, DECIMAL_MARKS, HELP, QUOTES, Options, printable

_LONGEST = 4000
_FLAGS: dict[str, dict[str, Any]] = {  # with the keywords of `add_argument`
    "pick": {"metavar": "NAME"},
    "encoding": {"metavar": "NAME"},
    "delimiter": {"metavar": "CHARACTER"},
    "quotes": {"choices": QUOTES},
    "header_row": {"metavar": "N", "type": int},
    "header_rows": {"metavar": "N", "type": int},
    "skip_footer": {"metavar": "N", "type": int},
    "drop_rows": {"metavar": "ROWS"},
    "keep_rows": {"action": "store_true"},
    "keep_ragged": {"action": "store_true"},
    "dates": {"choices": DATE_ORDERS},
    "decimal": {"choices": DECIMAL_MARKS},
    "text": {"metavar": "COLUMN", "action": "append"},
    "type": {"metavar": "COLUMN=TYPE", "action": "append"},
    "date_format": {"metavar": "COLUMN=FORMAT", "action": "append"},
    "null": {"metavar": "VALUE", "action": "append"},
}


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise Invalid(printable(f"Write options as for loadtable, such as --dates day-first: {message[:300]}."))


def add_to(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("how to read it (what is not given is detected)")
    for name, details in _FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", help=HELP[name].replace("%", "%%"), **details)


def options_of(parsed: Mapping[str, Any]) -> Options:
    return Options(**{field.name: parsed[field.name] for field in fields(Options) if parsed[field.name] is not None})


def parse(text: str) -> Options:
    """Quotes group words as in a shell, but nothing is expanded. No flag may be shortened, since the text is stored."""
    if len(text) > _LONGEST or "\0" in text:
        raise Invalid(f"Reading options are at most {_LONGEST:,} characters, none of them NUL.")
    parser = _Parser(add_help=False, allow_abbrev=False)
    add_to(parser)
    try:
        words = shlex.split(text)
    except ValueError:
        parser.error("a quote is not closed, or a backslash ends them")
    return options_of(vars(parser.parse_args(words)))
