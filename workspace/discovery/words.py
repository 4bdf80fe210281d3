"""Text as words: accents folded, identifiers split, plurals and endings dropped."""

import re
import unicodedata
from functools import lru_cache

import snowballstemmer

# Grammar, and the words that ask for an operation. In English and Portuguese.
_STOP = """
a about above across after all also along among an and any are as at be been before being below between both
but by can could did do does each either ever every for from had has have having he her his how i if in into
is it its least less many me more most much my never no nor not of on one only or other our out over per
please she should so some than that the their them then there these they this those to together two under us
was we were what when where whether which while who whom whose why will with without would you your
ascending descending different display distinct find give list return show sorted tell unique
ao aos cada com como da das de dos e em entre esta este foi foram ha liste mais menos meu mostre na nas nos
nosso nossos o onde os ou para pela pelo por quais qual quando quantas quanto quantos que quem se sem sao
tem temos toda todas todo todos um uma
"""
STOP_WORDS = frozenset(_STOP.split())

LONGEST = 40

_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]|[^\W\d_\u3040-\u30ff\u4e00-\u9fff]+|\d+")
_IRREGULAR = {"people": "person", "children": "child", "men": "man", "women": "woman", "ids": "id"}
_PLURALS = [
    (re.compile(ending), singular)
    for ending, singular in [
        (r"(?<=[cs])oes$", "ao"),
        (r"(?<=..)ies$", "y"),
        (r"(?<=..)ie$", "y"),  # so that "movie" meets "movies"
        (r"(ss|x|ch|sh|[tbnp]us)es$", r"\1"),
        (r"(?<=.[^su])s$", ""),
    ]
]


def unaccent(text: str) -> str:
    if text.isascii():
        return text
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))


def fold(text: str) -> str:
    return unaccent(text).casefold()


def split(text: str) -> list[str]:
    """`dataDeCriação_v2` gives data, de, criacao, v, 2. Scripts with no spaces give a word per character."""
    return [word[:LONGEST] for word in _WORD.findall(_BOUNDARY.sub(" ", unaccent(text)).casefold())]


def keywords(text: str) -> list[str]:
    return [word for word in split(text) if word not in STOP_WORDS]


@lru_cache(maxsize=100_000)
def singular(word: str) -> str:
    """One spelling for a noun and its plural. Unlike a stem, it keeps "nation" apart from "nationality"."""
    for ending, replacement in _PLURALS:
        if word not in _IRREGULAR and ending.search(word):
            return ending.sub(replacement, word)
    return _IRREGULAR.get(word, word)


@lru_cache(maxsize=100_000)
def stem(word: str) -> str:
    return snowballstemmer.stemmer("english").stemWord(singular(word))  # a stemmer is not safe to share
