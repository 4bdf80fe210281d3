"""Visits every node of DuckDB's tree, whatever it hangs under, and refuses the kinds that are not known to read."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from workspace.errors import Invalid

from ..reads import READ_ONLY, folded, require_function, require_table_function
from .parser import Node, finds_unaided

_QUERIES = {"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE"}
_SOURCES = {"BASE_TABLE", "EMPTY", "EXPRESSION_LIST", "JOIN", "PIVOT", "SHOW_REF", "SUBQUERY", "TABLE_FUNCTION"}


class Scope(NamedTuple):
    ctes: frozenset[bytes] = frozenset()
    recurring: frozenset[bytes] = frozenset()  # the CTEs whose recursive half this is

    def holds(self, path: list[str]) -> bool:
        *schema, name = map(folded, path)
        if schema == [b"recurring"]:
            return name in self.recurring and not finds_unaided(path[-1])
        return not schema and name in self.ctes and not finds_unaided(path[-1])


def cte_names(node: Node) -> list[bytes]:
    return [folded(cte["key"]) for cte in node.get("cte_map", {}).get("map", [])]


def walk(tree: Node, outer: Scope) -> Iterator[tuple[Node, Scope]]:
    """A CTE is in scope in its query and in later CTEs; in itself, only in the recursive half."""
    pending: list[tuple[Any, Scope]] = [(tree, outer)]
    while pending:
        node, scope = pending.pop()
        if isinstance(node, list):
            pending += [(item, scope) for item in node]
        elif isinstance(node, dict):
            _require_read(node)
            yield node, scope
            for cte in node.get("cte_map", {}).get("map", []):
                pending.append((cte["value"], scope))
                scope = Scope(scope.ctes | {folded(cte["key"])}, scope.recurring)
            for key, child in node.items():
                if key == "right" and node.get("type") == "RECURSIVE_CTE_NODE":
                    own = {folded(node["cte_name"])}
                    pending.append((child, Scope(scope.ctes | own, scope.recurring | own)))
                elif key != "cte_map":
                    pending.append((child, scope))


def _require_read(node: Node) -> None:
    kind = node.get("type")
    if "function_name" in node:
        require_function(node["function_name"])
    if "class" in node or not isinstance(kind, str):
        return  # an expression, or a part of another node
    if kind.endswith("_NODE") and kind not in _QUERIES:
        raise Invalid(READ_ONLY)
    if kind == "TABLE_FUNCTION":
        require_table_function(node["function"].get("function_name", ""))
    elif kind == "SHOW_REF" and "query" not in node:
        raise Invalid("DESCRIBE and SUMMARIZE take a table or a query.")
    elif "query_location" in node and kind not in _SOURCES:
        require_table_function("")
