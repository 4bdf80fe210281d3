"""Counts what a reply gives of tables and files against its caller's budgets."""

from collections.abc import Callable
from typing import TypeVar

from workspace.access import Principal, budgets
from workspace.errors import Invalid
from workspace.lakehouse.engine.pages import json_size

Reply = TypeVar("Reply")


def metered(principal: Principal, produce: Callable[[], Reply], size: Callable[[Reply], int] = json_size) -> Reply:
    if not budgets.of(principal):
        return produce()
    budgets.require_left(principal)
    try:
        reply = produce()
    except Invalid as refusal:  # SQL can put any value in its error
        budgets.spend(principal, len(str(refusal).encode(errors="replace")))
        raise
    budgets.spend(principal, size(reply))
    return reply
