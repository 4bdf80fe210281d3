"""Which tables join, and the shortest ways between them."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import words

_IDS = ("id", "key", "code")


@lru_cache(maxsize=50_000)
def _role(column: str) -> list[str]:
    return [words.stem(word) for word in words.keywords(column) if word not in _IDS]


class Graph:
    """Tables are numbers."""

    def __init__(self, links: Iterable[tuple[int, int]], roles: Iterable[tuple[str, int]] = ()) -> None:
        """`roles` has the name of each key's column, with the table that it refers to."""
        self.called: dict[str, list[int]] = {}  # by stem: a key `seller_id` to `people` makes people sellers
        for column, table in set(roles):
            for word in _role(column):
                self.called.setdefault(word, []).append(table)
        ordered = sorted({(min(link), max(link)) for link in links if link[0] != link[1]})
        self.pairs: NDArray[Any] = np.array(ordered, int).reshape(-1, 2)
        self._neighbours: dict[int, list[int]] = {}
        for first, second in ordered:
            self._neighbours.setdefault(first, []).append(second)
            self._neighbours.setdefault(second, []).append(first)

    def neighbours(self, table: int) -> list[int]:
        return self._neighbours.get(table, [])

    def paths(
        self, start: Iterable[int], longest: int, most: int, merit: Callable[[int], float] = lambda table: 0
    ) -> Iterator[tuple[int, ...]]:
        """A shortest path from `start` to each table near it, nearest first, without the table that it starts from.

        Of paths equally long, it takes the one through the tables of most merit.
        """
        paths: dict[int, tuple[int, ...]] = dict.fromkeys(start, ())
        frontier = list(paths)
        for _ in range(longest):
            reached = []
            for table in sorted(frontier, key=merit, reverse=True):
                for other in self.neighbours(table):
                    if other in paths:
                        continue
                    if len(paths) > most:
                        return
                    paths[other] = (*paths[table], other)
                    reached.append(other)
                    yield paths[other]
            frontier = reached
