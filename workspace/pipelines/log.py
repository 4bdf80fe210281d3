"""A run's log, bounded in size."""

import re

_CONTROL = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f]")


def printable(text: str) -> str:
    return _CONTROL.sub("", text.encode(errors="replace").decode())


class Log:
    """Keeps the beginning and the end, where a traceback is."""

    def __init__(self, max_bytes: int) -> None:
        self._half = max_bytes // 2
        self._head, self._tail = b"", b""
        self.size = 0  # of all that was written

    def write(self, data: bytes) -> None:
        room = self._half - len(self._head)
        self._head += data[:room]
        self._tail = (self._tail + data[room:])[-self._half :]
        self.size += len(data)

    def say(self, line: str) -> None:
        self.write(f"{line}\n".encode(errors="replace"))

    def __str__(self) -> str:
        head, tail = self._head, self._tail
        cut = self.size - len(head) - len(tail)
        gap = f"\n[{cut:,} bytes left out (NEKT_RUN_LOG_BYTES)]\n".encode() if cut > 0 else b""
        return printable((head + gap + tail).decode(errors="replace"))
