"""What the server asks of a worker. It travels as JSON: the server unpickles nothing from a worker."""

from typing import Any, NamedTuple, TypedDict


class View(NamedTuple):
    layer: str
    name: str
    path: str  # a Parquet file, below the lake's root


class Listing(TypedDict):
    """A small table that comes with the query: one of `information_schema`'s."""

    columns: dict[str, str]  # name: type
    rows: list[list[Any]]


class Query(TypedDict):
    sql: str
    views: list[View]
    listings: dict[str, Listing]
    memory_mb: int
    spark: str | None  # a Spark Connect address


class Paging(TypedDict):
    reply_rows: int
    reply_bytes: int
    total_rows: int
    label: dict[str, Any]  # kept with the later pages, for the server to check access against


class Budget(NamedTuple):
    """A time and a memory limit, with the names of their settings."""

    seconds: int
    memory_mb: int
    settings: tuple[str, str]

    @property
    def out_of_time(self) -> str:
        return f"The query ran longer than {self.seconds} s ({self.settings[0]})."

    @property
    def out_of_memory(self) -> str:
        return f"The query needed more than {self.memory_mb} MB of memory ({self.settings[1]})."
