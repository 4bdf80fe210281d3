"""The states that a cell can be in, the types that each fits, and the SQL that makes it."""

from enum import IntEnum

from ..names import literal, quote

REDACTED = "****"  # of one length, so that it tells nothing of the value's
_ADDRESS = r"[^@\s]+@[\pL\pN-]+(\.[\pL\pN-]+)+"


class Mask(IntEnum):
    """Where grants differ on a cell, the highest wins."""

    HIDDEN = 0
    NULL = 1
    REDACT = 2
    YEAR = 3
    MONTH = 4
    DOMAIN = 5
    LAST4 = 6
    HASH = 7
    CLEAR = 8

    @property
    def slug(self) -> str:
        return self.name.lower()

    def fits(self, kind: str) -> bool:
        """A mask keeps its column's type, so each works on some types only."""
        if self in (Mask.REDACT, Mask.DOMAIN, Mask.LAST4):
            return kind == "VARCHAR"
        if self is Mask.HASH:
            return kind in ("VARCHAR", "UUID")
        if self in (Mask.YEAR, Mask.MONTH):
            return kind == "DATE" or (kind.startswith("TIMESTAMP") and not kind.endswith("]"))
        return True


def masked(mask: Mask, name: str, kind: str, key: str) -> str:
    """SQL for a column under a mask that fits it. Null stays null."""
    column, redacted = quote(name), literal(REDACTED)
    otherwise = f"WHEN {column} IS NOT NULL THEN {redacted} END"
    match mask:
        case Mask.CLEAR:
            return column
        case Mask.HASH:  # half of the digest is left out, so that nobody can extend it
            return f"left(sha256({literal(key)} || {column}::VARCHAR), 32)::{kind}"
        case Mask.LAST4:
            return f"CASE WHEN length({column}) > 4 THEN {redacted} || right({column}, 4) {otherwise}"
        case Mask.DOMAIN:
            domain = f"{redacted} || '@' || split_part({column}, '@', 2)"
            return f"CASE WHEN regexp_full_match({column}, {literal(_ADDRESS)}) THEN {domain} {otherwise}"
        case Mask.MONTH | Mask.YEAR:
            return f"TRY(date_trunc('{mask.slug}', {column})::{kind})"
        case Mask.REDACT:
            return f"CASE {otherwise}"
    return f"cast_to_type(NULL, {column})"
