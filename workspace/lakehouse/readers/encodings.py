"""Finds a text file's encoding. Tables and `read_file` decode alike, through this module."""

import codecs
import io
import re
import string
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

CHUNK = 2**20
_BOMS = {  # UTF-32's mark starts like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{n}" for n in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)]
_WESTERN_RIVALS = ["cp850", "mac_roman"]  # Excel's "CSV (MS-DOS)" and "CSV (Macintosh)"
# In East Asian code pages the second byte of a character may be ASCII, from @ to ~.
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}(?:[\x80-\xff][@-~]?[A-Za-z]*)+")
_HALF_A_CHARACTER = re.compile(rb"[\xc2-\xc5]|[\xe0-\xf4][\x80-\xbf]+")
# Read as Windows-1252, other code pages give runs of accents, or signs in the middle of words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|[\ufffd]|[A-Za-z][‚ƒ„†‡ˆ‰‹›˜¢£¤¥¦§¨¬¯±³¶¸¹¼½¾¿¡]+[^\W\d]|[a-z][ÆŒŽ]")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")
# Read as Windows-1252, these languages give letters too, but in a mixture that no Western language has.
_WESTERN_ALPHABETS = [
    "áàâãçéêíóôõúüºª",
    "áéíñóúüºª",
    "àâæçéèêëîïôœùûü",
    "äöüßé",
    "àèéìòù",
    "æøåé",
    "åäöé",
    "àçèéíïòóúü",
]
_OTHER_ALPHABETS = [
    ("cp1254", "çğıİöşüâîû"),  # Turkish
    ("cp1250", "áčďéěíňóřšťúůýž"),  # Czech
    ("cp1250", "áäčďéíĺľňóôŕšťúýž"),  # Slovak
    ("cp1250", "ąćęłńóśźż"),  # Polish
    ("cp1250", "áéíóöőúüű"),  # Hungarian
    ("cp1250", "čćđšž"),  # Croatian
    ("cp1250", "ăâîşţ"),  # Romanian
    ("cp1257", "ąčęėįšųūž"),  # Lithuanian
    ("cp1257", "āčēģīķļņšūž"),  # Latvian
]
_WORDS_TO_TELL = 5  # distinct words, with letters that read otherwise in Windows-1252
_LETTERS_TO_TELL = 4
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
    name = _code_page(words)
    return Encoding(name, guessed_from=example.decode(name, "replace"))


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


def _by_alphabet(words: list[bytes]) -> str | None:
    """The code page in which the accented letters are all of one language, if they are not in Windows-1252."""
    sample = b" ".join(words)

    def is_spelt_in(name: str, alphabet: str) -> bool:
        text = sample.decode(name, "replace")
        letters = [letter for letter in text if not letter.isascii() and (letter.isalpha() or letter == "\ufffd")]
        known = alphabet + alphabet.upper()
        return bool(letters) and sum(letter in known for letter in letters) >= 0.98 * len(letters)

    if any(is_spelt_in("cp1252", alphabet) for alphabet in _WESTERN_ALPHABETS):
        return None
    for name, alphabet in _OTHER_ALPHABETS:
        telling = {word for word in words if word.decode(name, "replace") != word.decode("cp1252", "replace")}
        letters = set(sample.decode(name, "replace")) & set(alphabet + alphabet.upper()) - set(string.ascii_letters)
        is_enough = len(telling) >= _WORDS_TO_TELL and len(letters) >= _LETTERS_TO_TELL
        is_turkish = len(telling) > 1 and not letters.isdisjoint("ıİ")  # read as ý and Ý, which are rare in the West
        if (is_enough or is_turkish) and is_spelt_in(name, alphabet):
            return name
    return None


def _code_page(words: list[bytes]) -> str:
    """Windows-1252 unless it gives nonsense: on a few words, detectors stray to its neighbours."""

    def nonsense(name: str) -> float:
        return sum(bool(_NOT_WESTERN.search(word.decode(name, "replace"))) for word in words) / len(words)

    sample = b" ".join(words)
    if name := _by_alphabet(words):
        return name
    if nonsense("cp1252") < 0.1 and "\ufffd" not in sample.decode("cp1252", "replace"):
        return "cp1252"
    from charset_normalizer import from_bytes

    def portuguese_or_spanish(name: str) -> float:
        accents = [letter for letter in sample.decode(name, "replace") if not letter.isascii()]
        return sum(letter in "áàâãçéêíñóôõúüÁÉÍÓÚÇÃÕ" for letter in accents) / len(accents)

    rival = max(_WESTERN_RIVALS, key=portuguese_or_spanish)
    if portuguese_or_spanish(rival) > 0.9:
        return rival
    match = from_bytes(sample, cp_isolation=[*_CODE_PAGES, "gbk"]).best()
    return codecs.lookup(match.encoding).name if match else "cp1252"
