"""Guesses the code page of a text that is not UTF-8, from its words that are not ASCII."""

import codecs
import re
from collections.abc import Sequence

_WESTERN = "cp1252"
_FOR_THE_DETECTOR = [*(f"cp{n}" for n in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)), "gbk"]
# Read as Windows-1252, other code pages give runs of accents, or signs in the middle of words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|[\ufffd]|[A-Za-z][‚ƒ„†‡ˆ‰‹›˜¢£¤¥¦§¨¬¯±³¶¸¹¼½¾¿¡]+[^\W\d]|[a-z][ÆŒŽ]")
_WESTERN_ALPHABETS = [
    "áàâãçéêíóôõúüºª",  # Portuguese
    "áéíñóúüºª",  # Spanish
    "àâæçéèêëîïôœùûü",  # French
    "äöüßé",  # German
    "àèéìòù",  # Italian
    "æøåé",  # Danish and Norwegian
    "åäöéšžõü",  # Swedish, Finnish and Estonian
    "àçèéíïòóúü",  # Catalan
]
_INSULAR = ["áæéíðóöúýþ", "áæíðóøúý"]  # Icelandic and Faroese: rare, and with letters where many code pages differ
_CENTRAL_ALPHABETS = [
    "áčďéěíňóřšťúůýž",  # Czech
    "áäčďéíĺľňóôŕšťúýž",  # Slovak
    "ąćęłńóśźż",  # Polish
    "áéíóöőúüű",  # Hungarian
    "čćđšž",  # Croatian
    "ăâîşţ",  # Romanian
]
_TURKISH = "çğıİöşüâîû"
_RIVALS = {  # of Windows-1252, the likelier first
    "cp1250": _CENTRAL_ALPHABETS,
    "cp1257": ["ąčęėįšųūž", "āčēģīķļņšūž"],  # Lithuanian and Latvian
    "iso8859-2": _CENTRAL_ALPHABETS,
    "cp850": _WESTERN_ALPHABETS,  # Excel's "CSV (MS-DOS)"
    "mac_roman": _WESTERN_ALPHABETS,  # and "CSV (Macintosh)"
}
# Western text has signs at the ends of its words, and a few within.
_SIGNS = re.compile(r"^[^\w¦¶\ufffd]+|[’–—…•·×°µ®™\xa0]|[²³¹¼½¾](?![a-z]{3})|[^\w\ufffd]+$")
# Letters out of their places, as a wrong code page leaves them.
_MISPLACED = re.compile(
    r"[a-z][À-ÖØ-ÞŠŽŸŒ]|ñ(?![aeiouáéíóú])|è[aeo]|[ìù][a-z]{3}|ã[^oesn]|iæ$|[a-z]{2}º[a-z]|[a-z]{3}û$"
    r"|õ$|õ[^e].*[áéíóú]|[áéíóú].*õ[^e]|[b-df-hj-np-tv-z]ğ"
)
_WESTERN_ENOUGH = 0.9  # a share of the words, at which no rival is tried
_LEAST_WORDS = 2  # distinct ones that only a rival spells
_ODDS = 4  # by which they must outnumber the words that it misspells


def guess(words: list[bytes]) -> str:
    """Windows-1252 unless it gives nonsense: on a few words, detectors stray to its neighbours."""
    sample = b" ".join(words)
    nonsense = sum(bool(_NOT_WESTERN.search(_read(word, _WESTERN))) for word in words) / len(words)
    could_be_western = nonsense < 0.1 and "\ufffd" not in _read(sample, _WESTERN)
    if not could_be_western and (name := _by_iberian_letters(sample)):
        return name
    if _is_turkish(set(words)):
        return "cp1254"
    if name := _by_alphabet(set(words)):
        return name
    if could_be_western:
        return _WESTERN
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=_FOR_THE_DETECTOR).best()
    return codecs.lookup(match.encoding).name if match else _WESTERN


def telling_word(words: list[bytes], name: str) -> str:
    """One that a wrong guess would garble: `Kraków` reads alike in most code pages, and `Gdańsk` does not."""
    likeliest_first = [_WESTERN, "cp1250", "cp1254"]
    telling = (word for other in likeliest_first for word in words if _read(word, other) != _read(word, name))
    return _read(next(telling, words[0]), name)


def _read(word: bytes, name: str) -> str:
    return word.decode(name, "replace")


def _is_spelt(word: str, alphabets: Sequence[str]) -> bool:
    """Whether one language has all its letters. A file may mix languages, but a word does not."""
    accents = {letter for letter in word if not letter.isascii()}
    return any(accents <= set(alphabet + alphabet.upper()) for alphabet in alphabets) and not _MISPLACED.search(word)


def _by_iberian_letters(sample: bytes) -> str | None:
    """Portuguese or Spanish from DOS or an old Macintosh, for which one word is enough."""

    def share(name: str) -> float:
        accents = [letter for letter in _read(sample, name) if not letter.isascii()]
        return sum(letter in "áàâãçéêíñóôõúüÁÉÍÓÚÇÃÕ" for letter in accents) / len(accents)

    best = max(["cp850", "mac_roman"], key=share)
    return best if share(best) > 0.9 else None


def _differing(words: set[bytes], name: str) -> set[bytes]:
    return {word for word in words if _read(word, name) != _read(word, _WESTERN)}


def _is_turkish(words: set[bytes]) -> bool:
    """Three of its letters are where Icelandic has ð, ý and þ. But it is rich in the dotless i, and lacks á and ú."""
    differing = _differing(words, "cp1254")
    spelt = [text for word in differing if _is_spelt(text := _read(word, "cp1254"), [_TURKISH])]
    foreign = sum(bool(re.search("[áæíóúÁÆÍÓÚ]", _read(word, _WESTERN))) for word in words - differing)
    has_own_letter = any("ı" in text or "İ" in text for text in spelt)
    return has_own_letter and _is_clear(len(spelt), len(differing) - len(spelt) + foreign / 2)


def _is_clear(gained: int, lost: float) -> bool:
    return gained >= _LEAST_WORDS and gained > _ODDS * lost


def _by_alphabet(words: set[bytes]) -> str | None:
    """The code page that spells clearly more of the words than Windows-1252 does."""
    letters = {word: _SIGNS.sub("", _read(word, _WESTERN)) for word in words}
    western = {word for word in words if _is_spelt(letters[word], _WESTERN_ALPHABETS)}
    insular = {word for word in words if _is_spelt(letters[word], _INSULAR)}
    if len(western | insular) >= _WESTERN_ENOUGH * len(words):
        return None
    scores = {}
    for name, alphabets in _RIVALS.items():
        differing = _differing(words, name)
        spelt = {word for word in differing if _is_spelt(_read(word, name), alphabets)}
        gained, lost = len(spelt - western), len(differing - spelt)
        if _is_clear(gained, lost):
            scores[name] = gained - _ODDS * lost
    return max(scores, key=scores.__getitem__, default=None)
