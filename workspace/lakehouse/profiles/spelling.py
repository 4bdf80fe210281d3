"""When two texts count as the same value, and the numbers under which the index keeps them."""

import re
import unicodedata
import zlib
from string import ascii_lowercase

LONGEST_VALUE = 80  # characters; a longer text is not indexed
SHORTEST_PART = 4
SHORTEST_WITH_TYPO, LONGEST_WITH_TYPO = 5, 30

_WORD = re.compile(r"[^\W_]+")
_UNDECOMPOSED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})


def words(text: str) -> list[str]:
    """Without case, accents or signs. "Cancelled" meets "canceled"."""
    if not text.isascii():
        bare = (char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
        text = "".join(bare).casefold().translate(_UNDECOMPOSED)
    return _WORD.findall(text.lower().replace("lled", "led"))


def key(text: str) -> str:
    """Equal for "AC/DC", "ac dc" and "ACDC"."""
    return "".join(words(text))


def parts(whole: list[str]) -> list[str]:
    """The keys by which people shorten a text of these words: one of them, or the first two or three."""
    if len(whole) < 2:
        return []
    single = [word for word in whole if len(word) >= SHORTEST_PART and word.isalpha()]
    leading = ["".join(whole[:count]) for count in (2, 3) if count < len(whole)]
    return list(dict.fromkeys(single + leading))


def number(key: str) -> int:
    """64 bits that stand for a key."""
    data = key.encode()
    return zlib.crc32(data) << 32 | zlib.crc32(data[::-1])


def typos(key: str) -> list[str]:
    """The keys that differ by one letter missing, added, changed or swapped. Another digit is another value."""
    if not (SHORTEST_WITH_TYPO <= len(key) <= LONGEST_WITH_TYPO and key.isalpha()):
        return []
    letters = sorted({*ascii_lowercase, *key})
    cuts = [(key[:at], key[at:]) for at in range(len(key))]
    added = [f"{start}{letter}{end}" for start, end in [*cuts, (key, "")] for letter in letters]
    changed = [f"{start}{letter}{end[1:]}" for start, end in cuts for letter in letters if letter != end[0]]
    missing = [start + end[1:] for start, end in cuts]
    swapped = [start + end[1] + end[0] + end[2:] for start, end in cuts[:-1] if end[0] != end[1]]
    return added + changed + missing + swapped
