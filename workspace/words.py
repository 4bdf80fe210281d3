"""Counts and lists, as messages write them."""

from collections.abc import Iterable


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def first_few(items: Iterable[object], most: int, separator: str = ", ") -> str:
    """At most so many, and how many more there are."""
    texts = list(map(str, items))
    listed = separator.join(texts[:most])
    return f"{listed} and {len(texts) - most:,} more" if len(texts) > most else listed
