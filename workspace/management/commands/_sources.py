"""What `addsource` and `editsource` share."""

import getpass
import sys
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from typing import Any

from workspace.access import Principal
from workspace.actions import sources
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.extractors import addresses
from workspace.lakehouse.extractors.requests import Choice
from workspace.models.sources import Source
from workspace.sources import definitions
from workspace.sources.definitions import Draft

_TABLE_FLAGS = {"incremental": "COLUMN", "columns": "COLUMN", "key": "COLUMN", "reading": "OPTIONS"}


def add_source_arguments(parser: ArgumentParser, is_new: bool) -> None:
    parser.add_argument("name")
    parser.add_argument("--layer", required=is_new, help="where new tables go. It is created if needed")
    parser.add_argument(
        "--url-stdin", action="store_true", required=is_new, help="read postgresql://…, mysql://… or s3://… from stdin"
    )
    parser.add_argument("--table", action="append", metavar="T", help="with none, every table. May be repeated")
    parser.add_argument("--exclude", action="append", metavar="T", help="keep this table out. May be repeated")
    parser.add_argument("--incremental", action="append", metavar="T=COLUMN", help="read only from this cursor on")
    parser.add_argument("--columns", action="append", metavar="T=A,B", help="sync only these columns")
    parser.add_argument("--key", action="append", metavar="T=A,B", help="merge by these, not by the primary key")
    parser.add_argument(
        "--reading", action="append", metavar="T=OPTIONS", help="for files, such as 'sales.csv=--dates day-first'"
    )
    parser.add_argument("--look-back", type=int, metavar="N", help="seconds, or units, to read again behind a cursor")
    parser.add_argument("--full-every", type=int, metavar="HOURS", help="a periodic full sync, to catch deletes")
    parser.add_argument("--schedule", metavar="CRON")
    parser.add_argument("--timezone", metavar="ZONE")


def _choices(options: dict[str, Any], stored: dict[str, Choice], identify: Callable[[str], str]) -> list[Choice]:
    """Of the tables that are named. Each keeps what no flag sets, so that a column that was left out stays out."""
    found = {identify(name): stored.get(identify(name), Choice(name)) for name in options["table"] or ()}
    for flag, meaning in _TABLE_FLAGS.items():
        named = set()
        for pair in options[flag] or ():
            table, equals, value = (part.strip() for part in pair.partition("="))
            if not (table and equals and (value or stored)):
                raise Invalid(f"Write --{flag} as TABLE={meaning}, not {pair[:200]!r}.")
            remote = identify(table)
            if options["table"] and remote not in found:
                raise Invalid(f"--{flag} names {table[:200]!r}, which no --table does.")
            if remote in named:
                raise Invalid(f"--{flag} names {table[:200]!r} twice. Give all of its setting in one.")
            named.add(remote)
            choice = found.setdefault(remote, stored.get(remote, Choice(table)))
            if flag == "incremental":
                if options["look_back"] is not None or value != choice.cursor:
                    choice.look_back = options["look_back"]
                choice.cursor = value
            elif flag == "reading":
                choice.reading = value
            else:
                setattr(choice, flag, [column.strip() for column in value.split(",") if column.strip()])
    if options["look_back"] is not None and not options["incremental"]:
        raise Invalid("--look-back goes with --incremental.")
    return list(found.values())


def draft(actor: Principal, options: dict[str, Any], source: Source | None = None) -> Draft:
    address = None
    if options["url_stdin"]:
        address = addresses.parse(getpass.getpass("URL: ") if sys.stdin.isatty() else sys.stdin.readline())
    sets_tables = source is None or any(options[flag] for flag in ("table", *_TABLE_FLAGS))
    if source and sets_tables:  # a table has several spellings, and under each it must keep its settings
        reached = sources.with_stored_password(source, address) if address else source.address()
        identify = partial(definitions.remote_id, source, definitions.list_tables(actor, reached))
        tables = _choices(options, {feed.remote: feed.choice for feed in source.tables.all()}, identify)
    else:
        tables = _choices(options, {}, names.key)
    every_table = not options["table"] and (source is None or source.every_table)
    return Draft(
        address=address,
        layer=options["layer"],
        tables=tables if sets_tables else None,
        every_table=every_table,
        schedule=options["schedule"],
        timezone=options["timezone"],
        full_every_hours=options["full_every"],
        excluded=options["exclude"],
        keeps_others=source is not None and not options["table"],
    )
