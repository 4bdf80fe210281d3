"""A few slots, shared fairly between people. It lives in the event loop, so waiting holds no thread."""

import asyncio
import itertools
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple


class _Waiter(NamedTuple):
    person: int
    turn: asyncio.Future[None]


class Turns:
    """A free slot goes to the person who holds the fewest, and of those to the one who was served longest ago."""

    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._held: Counter[int] = Counter()
        self._waiting: list[_Waiter] = []
        self._served: dict[int, int] = {}
        self._clock = itertools.count(1)

    @asynccontextmanager
    async def slot(self, person: int, gone: asyncio.Future[None]) -> AsyncIterator[bool]:
        """Yields True while holding a slot, or False, holding none, if `gone` is done first."""
        waiter = _Waiter(person, asyncio.get_running_loop().create_future())
        self._waiting.append(waiter)
        self._hand_out()
        try:
            await asyncio.wait([waiter.turn, gone], return_when=asyncio.FIRST_COMPLETED)
            yield not gone.done()
        finally:
            if waiter.turn.done():
                self._held[person] -= 1
            else:
                self._waiting.remove(waiter)
            self._hand_out()

    def _hand_out(self) -> None:
        while self._waiting and self._held.total() < self._slots:
            waiter = min(self._waiting, key=lambda one: (self._held[one.person], self._served.get(one.person, 0)))
            self._waiting.remove(waiter)
            self._held[waiter.person] += 1
            self._served[waiter.person] = next(self._clock)
            waiter.turn.set_result(None)
