"""Lays tables out from left to right, each after those that it is made from."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean

from workspace.models.pipelines import End
from workspace.models.sources import Source, SourceTable

from .overview import Summary

WIDTH, HEIGHT, _ACROSS, _DOWN, _MARGIN = 224, 52, 56, 14, 16


@dataclass(eq=False)
class Node:
    end: End | None  # with no origin either, it keeps room for a line that passes through this column
    made_by: Summary | None = None
    sources: list["Node"] = field(default_factory=list)
    column: int = 0
    x: int = 0
    y: int = 0
    origin: Source | None = None

    @property
    def height(self) -> int:
        return HEIGHT if self.end or self.origin else 0

    @property
    def middle(self) -> int:
        return self.y + self.height // 2


@dataclass
class Picture:
    nodes: list[Node]
    lines: list[str]  # SVG paths
    width: int
    height: int


def _graph(summaries: list[Summary], feeds: Iterable[SourceTable]) -> list[Node]:
    nodes: dict[int, Node] = {}

    def node(end: End) -> Node:
        return nodes.setdefault(end.table_id or -end.pk, Node(end))  # a deleted table joins nothing

    for summary in summaries:
        sources = [node(end) for end in summary.pipeline.version.inputs]
        for end in summary.pipeline.version.outputs:
            output = node(end)
            output.made_by, output.sources = summary, sources
    origins: dict[int, Node] = {}
    for feed in feeds:
        if feed.live_table:
            origin = origins.setdefault(feed.source_id, Node(None, origin=feed.source))
            node(End(table=feed.table)).sources = [origin]
    return list(TopologicalSorter({one: one.sources for one in nodes.values()}).static_order())


def _around(ordered: list[Node], slug: str) -> list[Node]:
    """What the pipeline's output is made from, and what is made from it."""
    upstream = {one for one in ordered if one.made_by and one.made_by.pipeline.slug == slug}
    downstream = set(upstream)
    for one in reversed(ordered):
        if one in upstream:
            upstream.update(one.sources)
    for one in ordered:
        if downstream.intersection(one.sources):
            downstream.add(one)
    kept = upstream | downstream
    for one in kept:
        one.sources = [source for source in one.sources if source in kept]
    return [one for one in ordered if one in kept]


def _place(columns: dict[int, list[Node]], before: dict[Node, list[Node]]) -> None:
    """Each box goes level with its sources, or as little lower as there is room for."""
    for column in sorted(columns):
        wanted = {one: fmean([source.middle for source in before[one]] or [0]) for one in columns[column]}
        free = _MARGIN
        for one in sorted(wanted, key=wanted.__getitem__):
            one.x = _MARGIN + column * (WIDTH + _ACROSS)
            one.y = max(free, int(wanted[one]) - one.height // 2)
            free = one.y + one.height + _DOWN


def _path(route: list[Node]) -> str:
    path = f"M{route[0].x + WIDTH} {route[0].middle}"
    for left, right in pairwise(route):
        bend = right.x - _ACROSS // 2
        path += f"H{left.x + WIDTH}C{bend} {left.middle} {bend} {right.middle} {right.x - 8} {right.middle}"
    return f"{path}h7"


def draw(summaries: list[Summary], around: str | None = None, feeds: Iterable[SourceTable] = ()) -> Picture:
    """Only the given pipelines and synced tables take part, so nothing hidden leaves a gap or joins two tables."""
    nodes = _graph(summaries, feeds)
    if around:
        nodes = _around(nodes, around)
    columns: dict[int, list[Node]] = defaultdict(list)
    before: dict[Node, list[Node]] = defaultdict(list)
    passes: dict[tuple[Node, int], Node] = {}
    routes = []
    for one in nodes:
        one.column = max((source.column + 1 for source in one.sources), default=0)
        columns[one.column].append(one)
        for source in one.sources:
            between = range(source.column + 1, one.column)
            route = [source, *(passes.setdefault((source, c), Node(None, column=c)) for c in between), one]
            for left, right in pairwise(route):
                before[right].append(left)
            routes.append(route)
    for one in passes.values():
        columns[one.column].append(one)
    _place(columns, before)
    bottom = max((one.y + one.height for one in [*nodes, *passes.values()]), default=0)
    width = len(columns) * (WIDTH + _ACROSS) - _ACROSS + 2 * _MARGIN
    return Picture(nodes, [_path(route) for route in routes], width, bottom + _MARGIN)
