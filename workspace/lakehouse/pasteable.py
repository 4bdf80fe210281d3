"""Names as people and agents would write them in SQL: quoted only where they must be."""

import difflib
import re
from collections.abc import Iterable
from functools import cache

from . import names


@cache
def _reserved() -> frozenset[str]:
    import duckdb

    with duckdb.connect() as engine:
        listing = "SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category <> 'unreserved'"
        return frozenset(word for (word,) in engine.execute(listing).fetchall())


def identifier(name: str) -> str:
    plain = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) and name.lower() not in _reserved()
    return name if plain else names.quote(name)


def dotted(*parts: str) -> str:
    return ".".join(map(identifier, parts))


def closest(wanted: str, tables: Iterable[tuple[str, str]]) -> str | None:
    """The table, of these layers and names, that a name which was not found most likely means."""
    known = {names.key(f"{layer}.{name}"): (layer, name) for layer, name in sorted(tables)}
    wanted = names.key(wanted)
    # Without its quotes, a name ends at its first space.
    close = [key for key in known if key.startswith(f"{wanted} ")] or difflib.get_close_matches(wanted, known, 1, 0.8)
    if not close:
        bare = re.sub(r"[ _-]", "", wanted.rpartition(".")[2])
        close = [key for key in known if re.sub(r"[ _-]", "", key.partition(".")[2]) == bare and "." not in wanted]
    return dotted(*known[close[0]]) if close else None
