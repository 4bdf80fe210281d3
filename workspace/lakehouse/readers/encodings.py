"""Finds a text file's encoding. Tables and `read_file` decode alike, through this module."""

import codecs
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from . import code_pages

CHUNK = 2**20
_BOMS = {  # UTF-32's mark starts like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# In East Asian code pages the second byte of a character may be ASCII, from @ to ~.
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}(?:[\x80-\xff][@-~]?[A-Za-z]*)+")
_HALF_A_CHARACTER = re.compile(rb"[\xc2-\xc5]|[\xe0-\xf4][\x80-\xbf]+")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")
STRAY_BYTES = "nekt-cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_cp1252)


@dataclass(frozen=True)
class Encoding:
    name: str = "utf-8"
    start: int = 0  # the length of the byte-order mark
    errors: str = "strict"
    guessed_from: str = ""  # a word that a wrong guess would garble

    def open(self, path: Path) -> TextIO:
        """The text, with every kind of line end as a line feed."""
        file = path.open("rb")
        file.seek(self.start)
        return io.TextIOWrapper(file, self.name, self.errors)


def detect(path: Path, declared: str = "", limit: int | None = None) -> Encoding:
    """The file's encoding, judged on all of it or on its first `limit` bytes."""
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, name in _BOMS.items():
        if head.startswith(mark) and (name != "utf-8" or declared):
            return Encoding(name, len(mark))
    if declared and declared not in ("utf-16", "utf-8-sig"):
        return Encoding(declared)
    even, odd = head[::2].count(0), head[1::2].count(0)
    if declared == "utf-16" or (max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 8):
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    start = len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0
    sample, had_accents = _first_fault(path, limit)
    if not sample:
        return Encoding(start=start)
    words = _FOREIGN_WORD.findall(sample)[:2000]
    faulty = [word for word in words if not _is_utf8(word)]
    example = (faulty or [sample[-20:]])[0]
    if had_accents or len(faulty) <= len(words) / 2:
        return Encoding("utf-8", start, STRAY_BYTES, example.decode("utf-8", STRAY_BYTES))
    name = code_pages.guess(words)
    return Encoding(name, guessed_from=code_pages.telling_word(faulty or [example], name))


def is_binary(path: Path, encoding: Encoding) -> bool:
    with path.open("rb") as file:
        text = file.read(8192).decode(encoding.name, "replace")
    return len(_CONTROLS.findall(text)) > max(2, len(text) / 25)


def _is_utf8(data: bytes) -> bool:
    return data.decode("utf-8", "ignore").encode() == data


def _first_fault(path: Path, limit: int | None) -> tuple[bytes, bool]:
    """The bytes around the first that are not UTF-8, and whether earlier chunks had UTF-8 accents."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    had_accents = False
    with path.open("rb") as file:
        while limit is None or file.tell() < limit:
            chunk = file.read(CHUNK)
            try:
                had_accents |= not decoder.decode(chunk, final=not chunk).isascii()
            except UnicodeDecodeError as error:
                if not chunk and (had_accents or _HALF_A_CHARACTER.fullmatch(error.object)):
                    break  # UTF-8 that was cut off, as reading it will report
                fault = file.tell() - len(error.object) + error.start
                file.seek(max(0, fault - 4096))
                before = file.read(fault - file.tell())
                had_accents |= not error.object[: max(0, error.start - 4096)].isascii()
                return before + file.read(CHUNK // 4) + file.readline(4096), had_accents
            if not chunk:
                break
    return b"", had_accents
