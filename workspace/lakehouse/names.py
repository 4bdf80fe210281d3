"""Names of layers, tables, volumes and files: what is allowed, how they match, and how SQL quotes them."""

import re
import unicodedata

from workspace.errors import Invalid

TableName = tuple[str | None, str]  # layer, table

MAX_LENGTH = 128
# The engines have schemas or catalogs of their own under these names.
RESERVED_LAYERS = {"information_schema", "pg_catalog", "memory", "system", "temp"}

_NAME = re.compile(r"\w(?:[\w -]*\w)?")


def key(name: str) -> str:
    """Two names are the same name when their keys are equal."""
    return unicodedata.normalize("NFC", name).casefold()


def clean(name: str, kind: str) -> str:
    """The stored spelling of a new layer's, table's or volume's name."""
    name = unicodedata.normalize("NFC", name.strip())
    if not _NAME.fullmatch(name) or len(name) > MAX_LENGTH:
        raise Invalid(
            f"{name[:200]!r} cannot name a {kind}: use up to {MAX_LENGTH} letters, digits and underscores, "
            "with spaces or hyphens only between them."
        )
    if kind == "layer" and key(name) in RESERVED_LAYERS:
        raise Invalid(f"{name!r} cannot name a layer: SQL reserves it.")
    return name


def clean_file(name: str) -> str:
    name = unicodedata.normalize("NFC", name.strip())
    if name in ("", ".", "..") or len(name) > 255 or not name.isprintable() or re.search(r"[/\\]", name):
        raise Invalid(f"{name[:300]!r} cannot name a file: use up to 255 printable characters, and no slash.")
    return name


def is_text(text: str) -> bool:
    """No NUL and no lone surrogate: JSON can carry both, and a database stores neither."""
    return "\0" not in text and text.encode(errors="ignore").decode() == text


def require_distinct(columns: list[str]) -> None:
    folded = [name.lower() for name in columns]
    if repeated := [name for name in folded if folded.count(name) > 1]:
        raise Invalid(f"The query has two columns named {repeated[0]!r}. A table needs distinct names.")


def split_table(text: str) -> TableName:
    """`raw.orders`, quoted or backticked in whole or in part, as (layer, table). A bare name has no layer."""
    layer, _, table = text.replace('"', "").replace("`", "").strip().strip("'").rpartition(".")
    return layer.strip() or None, table.strip()


def quote(*parts: str) -> str:
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
