"""Finds the place in a caller's code that a refusal is about.

The engine's errors quote the SQL that it ran, which has its table names rewritten and may be wrapped or translated.
So the quoted part is looked for in the caller's own text.
"""

import re
import unicodedata
from typing import NamedTuple

from workspace.errors import Canceled, Refusal

_SYNTAX = re.compile(r"Syntax error at line (?P<line>\d+)(?:, column (?P<column>\d+)|, near ['\"](?P<near>.+?)['\"]:)?")
_MISSING = re.compile(r"Tables? not found: (.+?)(?:, |\.(?: |$))")
_NAMED = re.compile(r"""(?:function (\w+)\(\)|^'(.+?)' is ambiguous|^(?:Binder|Catalog) Error:[^"\n]*"(.+?)")""")
_EXCERPT = re.compile(r"\n\n(?P<lead>LINE (?P<line>\d+): )(?P<text>.*)\n(?P<indent> *)(?P<marks>\^+)\s*$")
_WORD = re.compile(r"""\w+|"[^"\n]*"|'[^'\n]*'|\S""")
_INSIDE_A_WORD = re.compile(r"(?<=\w)\w")
_IGNORED = '"`'


class Place(NamedTuple):
    """In characters from the start of the code."""

    start: int
    end: int


class Fault(NamedTuple):
    text: str
    place: Place | None = None
    is_cancel: bool = False


def _line(code: str, number: int) -> Place:
    lines = code.split("\n")
    number = min(max(number, 1), len(lines))
    start = sum(len(line) + 1 for line in lines[: number - 1])
    return Place(start, start + len(lines[number - 1]))


def _word_at(code: str, position: int) -> Place | None:
    """At the end of the code, its last word."""
    if found := _WORD.search(code, position):
        return Place(*found.span())
    words = list(_WORD.finditer(code, max(0, len(code.rstrip()) - 200)))
    return Place(*words[-1].span()) if words else None


def _squeezed(text: str) -> str:
    """Without what a rewrite changes: spaces, the quotes of names, and letter case."""
    return "".join(letter.lower()[0] for letter in text if not letter.isspace() and letter not in _IGNORED)


def _is_whole_word(code: str, place: Place) -> bool:
    return not any(_INSIDE_A_WORD.match(code, edge) for edge in place)


def _shared(one: str, other: str) -> int:
    """How many characters both start with."""
    count = 0
    while count < min(len(one), len(other)) and one[count] == other[count]:
        count += 1
    return count


def _find(code: str, wanted: str, before: str = "", after: str = "", line: int = 0) -> Place | None:
    """Of the places that have this text, the one whose surroundings fit best."""
    plain = re.sub(r"--[^\n]*", lambda comment: " " * len(comment[0]), code)
    kept = [at for at, letter in enumerate(plain) if not letter.isspace() and letter not in _IGNORED]
    squeezed, wanted, before, after = _squeezed(plain), _squeezed(wanted), _squeezed(before), _squeezed(after)
    if not wanted:
        return None
    on_line = _line(code, line)
    fits: dict[Place, tuple[int, bool]] = {}
    for found in re.finditer(re.escape(wanted), squeezed):
        start, end = found.span()
        place = Place(kept[start], kept[end - 1] + 1)
        if _is_whole_word(code, place):
            behind = _shared(before[::-1], squeezed[max(0, start - len(before)) : start][::-1])
            ahead = _shared(after, squeezed[end : end + len(after)])
            fits[place] = behind + ahead, on_line.start <= place.start <= on_line.end
    return max(fits, key=fits.__getitem__, default=None)


def _index(text: str, column: int) -> int:
    """The engine counts columns as a terminal does."""
    for index, letter in enumerate(text):
        if column <= 0:
            return index
        if not unicodedata.combining(letter):
            column -= 2 if unicodedata.east_asian_width(letter) in "WF" else 1
    return len(text)


def _of_excerpt(code: str, excerpt: re.Match[str]) -> Place | None:
    text, column = excerpt["text"], len(excerpt["indent"]) - len(excerpt["lead"])
    start, end = _index(text, column), _index(text, column + len(excerpt["marks"]))
    before, after = text[:start].removeprefix("..."), text[end:].removesuffix("...")
    return _find(code, text[start:end].removesuffix("..."), before, after, int(excerpt["line"]))


def _of_syntax(code: str, syntax: re.Match[str]) -> Place | None:
    line = _line(code, int(syntax["line"]))
    if syntax["column"]:
        return _word_at(code, line.start + int(syntax["column"]) - 1)
    if syntax["near"] and (start := code.rfind(syntax["near"], line.start, line.end)) >= 0:
        return Place(start, start + len(syntax["near"]))
    return line


def _place(code: str, text: str) -> Place | None:
    if syntax := _SYNTAX.match(text):
        return _of_syntax(code, syntax)
    if missing := _MISSING.match(text):
        return _find(code, missing[1], "from") or _find(code, missing[1].rpartition(".")[2], "table_name=")
    if named := _NAMED.search(text):
        return _find(code, named[1] or named[2] or named[3])
    return None


def locate(code: str, text: str) -> Fault:
    """Where the engine's excerpt leads to the place, the text goes without it."""
    excerpt = _EXCERPT.search(text)
    if excerpt and (place := _of_excerpt(code, excerpt)):
        return Fault(text[: excerpt.start()].rstrip(), place)
    return Fault(text, _place(code, text))


def of_refusal(code: str, refusal: Refusal) -> Fault:
    return Fault(str(refusal), is_cancel=True) if isinstance(refusal, Canceled) else locate(code, str(refusal))


def at_line(code: str, text: str, number: int) -> Fault:
    return Fault(text, _line(code, number))
