"""Patterns that format and parse times. An element that is not listed is refused."""

import re
from dataclasses import dataclass
from functools import reduce

from sqlglot import exp

from .templates import fill, refuse, text


@dataclass(frozen=True)
class Patterns:
    splitter: str  # matches an element, or quoted text as its group
    elements: dict[str, str]  # each as a code of strftime, or as a template

    def _pieces(self, pattern: exp.Expr) -> list[tuple[str, bool]]:
        """Each piece, and whether it is a template."""
        pieces = []
        for found in re.finditer(f"{self.splitter}|(?P<other>.)", text(pattern, "A time format"), re.S):
            if found.lastgroup:
                pieces.append(((found[found.lastgroup] or found[0][0]).replace("%", "%%"), False))
            elif code := self.elements.get(found[0]):
                pieces.append((code, ":a" in code))
            else:
                refuse(f"{found[0]!r} in the format {pattern.name!r}")
        return pieces

    def format(self, value: exp.Expr, pattern: exp.Expr) -> exp.Expr:
        pieces = self._pieces(pattern)
        if not any(is_template for _, is_template in pieces):
            return fill("strftime(:a, :b)", value, "".join(code for code, _ in pieces))
        parts = [fill(code if is_template else "strftime(:a, :b)", value, code) for code, is_template in pieces]
        return exp.Paren(this=reduce(lambda left, right: exp.DPipe(this=left, expression=right), parts))

    def parse(self, value: exp.Expr, pattern: exp.Expr) -> exp.Expr:
        codes = ""
        for code, is_template in self._pieces(pattern):
            if is_template:
                name = re.search("%[aAbBp]", code)  # a name in some letter case, or padded
                code = name[0] if name else refuse(f"Parsing with the format {pattern.name!r}")
            codes += code
        if not re.search("%[YG]", codes):
            refuse(f"Parsing with the format {pattern.name!r}, which has no four-digit year,")
        return fill("strptime(:a, :b)", value, codes)


def _pairs(words: str) -> dict[str, str]:
    return dict(word.split("=") for word in words.split())


def _postgres() -> dict[str, str]:
    padded = _pairs("YYYY=%Y YY=%y MM=%m DD=%d DDD=%j HH24=%H HH12=%I HH=%I MI=%M SS=%S MS=%g US=%f IW=%V IYYY=%G")
    padded |= {"Q": "CAST(quarter(:a) AS TEXT)", "D": "CAST(dayofweek(:a) + 1 AS TEXT)", "ID": "%u"}
    padded["WW"] = "lpad(CAST((dayofyear(:a) + 6) // 7 AS TEXT), 2, '0')"
    bare = _pairs("YYYY=%Y MM=%-m DD=%-d DDD=%-j HH24=%-H HH12=%-I HH=%-I MI=%-M SS=%-S")
    elements = padded | {f"FM{name}": code for name, code in bare.items()}
    elements |= {name.lower(): code for name, code in elements.items()}
    for name, code in _pairs("Month=%B Mon=%b Day=%A Dy=%a Am=%p Pm=%p").items():
        plain = f"strftime(:a, '{code}')"
        for spelling, word in {name: plain, name.upper(): f"upper({plain})", name.lower(): f"lower({plain})"}.items():
            elements[f"FM{spelling}"] = word
            elements[spelling] = f"rpad({word}, 9, ' ')" if code in ("%B", "%A") else word
    return elements


_POSTGRES = _postgres()
_POSTGRES_WORDS = "|".join(sorted(_POSTGRES, key=len, reverse=True))
# Digits belong to the formats of numbers.
POSTGRES = Patterns(rf'"(?P<quoted>[^"]+)"|(?i:SSSS)|{_POSTGRES_WORDS}|[A-Za-z0-9"\\]', _POSTGRES)
JODA = Patterns(
    r"'(?P<quoted>[^']*)'(?!')|([A-Za-z'])\2*",
    _pairs(
        "yyyy=%Y YYYY=%Y y=%Y Y=%Y yy=%y YY=%y xxxx=%G ww=%V M=%-m MM=%m MMM=%b MMMM=%B d=%-d dd=%d D=%-j DDD=%j "
        "e=%u E=%a EE=%a EEE=%a EEEE=%A H=%-H HH=%H h=%-I hh=%I a=%p m=%-M mm=%M s=%-S ss=%S SSS=%g"
    ),
)
BIGQUERY = Patterns(
    r"%(?:E[\d*]?|[-_0^])?.",
    {f"%{same}": f"%{same}" for same in [*"aAbBdGHIjmMpSuUVwWyY%", "-d", "-m", "-H", "-I"]}
    | _pairs("%D=%m/%d/%y %x=%m/%d/%y %F=%Y-%m-%d %h=%b %R=%H:%M %T=%H:%M:%S %X=%H:%M:%S")
    | _pairs("%E4Y=%Y %E3S=%S.%g %E6S=%S.%f")
    | {"%Q": "CAST(quarter(:a) AS TEXT)", "%e": "lpad(strftime(:a, '%-d'), 2, ' ')"},
)
MYSQL = Patterns(
    "%.",
    {f"%{same}": f"%{same}" for same in "abdfHIjmpSYy%"}
    | _pairs("%c=%-m %e=%-d %h=%I %i=%M %k=%-H %l=%-I %M=%B %s=%S %T=%H:%M:%S %v=%V %W=%A %x=%G")
    | {"%r": "%I:%M:%S %p"},
)
