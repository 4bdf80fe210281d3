"""The worker's operations as release 0.1.0 names them, for programs written against it. No query of ours comes here."""

from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any, cast

from ..launcher import Request
from .jobs import Page, Paging, Query, View
from .requests import Check, Columns

if TYPE_CHECKING:
    from .operations import Operations
    from .pool import Lease

_MOST_KEYS = 32


class UnknownFolders(Exception):
    """A key came without its folders, and they are not known from an earlier call."""


def _within(query: Query, folders: list[str]) -> tuple[Query, frozenset[View]]:
    """The query, whose views may be plain lists, and those of them that lie in the folders."""
    views, reach = [View(*view) for view in query["views"]], set(map(PurePosixPath, folders))

    def is_inside(view: View) -> bool:
        return all(".." not in path and not reach.isdisjoint(PurePosixPath(path).parents) for path in view.openable)

    return {**query, "views": views}, frozenset(filter(is_inside, views))


class ByFolders:
    """A base of `Operations`. Here a caller says what may be opened as folders, which a key then stands for."""

    def __init__(self) -> None:
        self._folders: dict[str, list[str]] = {}

    def _folders_of(self, key: str, folders: list[str] | None) -> list[str]:
        if key not in self._folders:
            if folders is None:
                raise UnknownFolders
            if len(self._folders) == _MOST_KEYS:
                del self._folders[next(iter(self._folders))]
            self._folders[key] = folders
        return self._folders[key]

    def run(self, query: Query, paging: Paging, key: str, folders: list[str] | None = None) -> Page:
        query, allowed = _within(query, self._folders_of(key, folders))
        return cast("Operations", self).first_page(query, paging, allowed)

    def check_and_run(self, text: dict[str, Any], expected: list[list[str]], query: Query, **rest: Any) -> Page | None:
        """Both, if the SQL names exactly the expected tables. Each is [layer, name, spelling]."""
        checked = cast("Operations", self).check(**text)
        spellings = {(layer or None, name): spelling for layer, name, spelling in expected}
        if set(checked.tables) != spellings.keys():
            return None
        return self.run({**query, "sql": checked.render(spellings)}, **rest)

    def bind(self, query: Query, key: str, folders: list[str] | None = None) -> Columns:
        return cast("Operations", self).columns(*_within(query, self._folders_of(key, folders)))

    def write(self, query: Query, target: str, folders: list[str]) -> None:
        query, allowed = _within(query, folders)
        cast("Operations", self).store(query, target, allowed)


@dataclass(frozen=True)
class _Named(Request["Operations", Any]):
    operation: str
    arguments: dict[str, Any]

    def answer(self, context: "Operations") -> Any:
        return getattr(context, self.operation)(**self.arguments)


class ByName:
    """A base of `Lease`."""

    def call(self, operation: str, reach: frozenset[str] | None = None, **arguments: Any) -> Any:
        """Run one of `Operations`' methods, within the folders in `reach` if given. The result is plain JSON."""
        lease = cast("Lease", self)
        if operation == "check":  # as its own request, a crash of the parser is explained
            parts, tables = lease.ask(Check(**arguments))
            return [parts, [list(table) for table in tables]]
        if reach is not None:
            folders = sorted(reach)
            arguments |= {"key": "\n".join(folders), "folders": folders}
        return lease.ask(_Named(operation, arguments))
