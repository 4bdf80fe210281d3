"""What a check reports. No text of a finding holds a password, a key or a URL that may have one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "note", "FAULT"]
    text: str
    remedy: str = ""


Check = Callable[[], Iterable[Finding]]


def ok(text: str) -> Finding:
    return Finding("ok", text)


def note(text: str) -> Finding:
    """Worth knowing, but nothing is broken."""
    return Finding("note", text)


def fault(text: str, remedy: str) -> Finding:
    return Finding("FAULT", text, remedy)


def first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0][:300] or type(error).__name__
