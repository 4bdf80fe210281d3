"""Every list starts from a queryset here, and every name is fetched and authorised in one call."""

import copy
from collections.abc import Iterable
from typing import TypeVar

from django.db.models import Q, QuerySet

from workspace.errors import Forbidden, Invalid, NotFound
from workspace.lakehouse import names, pasteable, storage
from workspace.lakehouse.names import TableName
from workspace.lakehouse.slices.cut import Cut
from workspace.models import File, Layer, Level, Relation, Resource, Table, Volume

from . import sight
from .grants import id_list
from .principal import Principal
from .rules import require_level, require_writable

_Child = TypeVar("_Child", Table, Volume)


def granted(principal: Principal, rows: QuerySet[_Child], level: Level = Level.VIEWER) -> QuerySet[_Child]:
    """Those of the tables or volumes on which the principal has the level. A grant outlasts a stay in the trash."""
    reach, found, level = principal.reach, rows.select_related("layer"), max(level, Level.VIEWER)
    if reach.everything >= level:
        return found
    own, inherited = id_list(reach.ids(rows.model.kind, level)), id_list(reach.ids("layer", level))
    return found.filter(Q(pk__in=own) | Q(layer_id__in=inherited))


def tables(principal: Principal, level: Level = Level.VIEWER) -> QuerySet[Table]:
    return granted(principal, Table.objects.all(), level)


def volumes(principal: Principal, level: Level = Level.VIEWER) -> QuerySet[Volume]:
    return granted(principal, Volume.objects.all(), level)


def layers(principal: Principal, level: Level = Level.NONE) -> QuerySet[Layer]:
    """At the default level this includes layers known by name only: show those through `describe`."""
    if principal.reach.everything >= max(level, Level.VIEWER):
        return Layer.objects.all()
    reached = Q(pk__in=id_list(principal.reach.ids("layer", level)))
    if not level:
        for model in (Table, Volume):
            held = id_list(principal.reach.ids(model.kind, Level.VIEWER))
            reached |= Q(pk__in=model.objects.filter(pk__in=held).values("layer"))
    return Layer.objects.filter(reached)


def files(principal: Principal) -> QuerySet[File]:
    return File.objects.filter(volume__in=volumes(principal)).select_related("volume__layer")


def _is_clear(relation: Relation, cuts: dict[int, Cut]) -> bool:
    ends = (relation.table_id, relation.columns), (relation.target_id, relation.target_columns)
    return all(cuts[table].is_clear(column) for table, columns in ends if table in cuts for column in columns)


def relations(principal: Principal) -> QuerySet[Relation]:
    """Foreign keys with both ends in reach, and in the clear."""
    reached = tables(principal).values("pk")
    found = Relation.objects.filter(table__in=reached, target__in=reached)
    if cuts := sight.cuts(principal):
        touching = found.filter(Q(table_id__in=id_list(cuts)) | Q(target_id__in=id_list(cuts)))
        found = found.exclude(pk__in=id_list(one.pk for one in touching if not _is_clear(one, cuts)))
    return found.select_related("table__layer", "target__layer")


def describe(principal: Principal, resource: Resource) -> str:
    """A grant inside a layer reveals the layer's name, but not its description."""
    return resource.description if principal.level(resource) else ""


def readable_folders(principal: Principal) -> frozenset[str]:
    """The folders of all the tables that this principal reaches."""
    if principal.known.folders is None:
        folders = tables(principal).order_by().values_list("folder", flat=True)
        principal.known.folders = frozenset(map(storage.table_folder, folders))
    return principal.known.folders


def require_somewhere_to_load(principal: Principal) -> None:
    """Someone who could not load a file anywhere may not spend the server's disk and time on one."""
    require_writable(principal)
    editable = (layers(principal, Level.EDITOR), tables(principal, Level.EDITOR))
    if not (principal.is_admin or any(rows.exists() for rows in editable)):
        raise Forbidden("Loading a file needs Editor on a layer or a table.")


def search_key(text: str) -> str:
    """Text to match against `key`. What a database would choke on becomes text that matches no name."""
    return names.key(text.strip()) if text.isprintable() else "\\"


def _names(existing: Iterable[object]) -> str:
    return ", ".join(map(str, existing))


def get_layer(principal: Principal, name: str, level: Level = Level.NONE) -> Layer:
    key = search_key(name.strip().strip('"`'))
    layer = layers(principal).filter(key=key).first()
    if layer is None:
        existing = Layer.objects.filter(key=key)
        raise NotFound(f"Layer {name[:200]!r} was not found.", hidden=_names(existing))
    if level:
        require_level(principal, layer, level)
    return layer


def _keys(name: TableName) -> TableName:
    layer, table = name
    return None if layer is None else search_key(layer), search_key(table)


def known_table(principal: Principal, name: TableName) -> Table | None:
    """The table, if `get_tables` has already given it to this principal under this name."""
    found = principal.known.tables.get(_keys(name), [])
    return found[0] if len(found) == 1 else None


def _candidates(principal: Principal, name: TableName) -> list[Table]:
    layer, key = _keys(name)
    if known := principal.known.tables.get((layer, key)):
        return known
    named = Table.objects.filter(key=key).select_related("layer")
    if layer is not None:
        named = named.filter(layer__key=layer)
    # The check is in Python: with thousands of grants that is quicker than a long IN list.
    if found := [table for table in named if principal.level(table)]:
        principal.known.tables[layer, key] = found
    return found


def find_table(principal: Principal, name: tuple[str, str]) -> Table | None:
    """By its layer's name and its own."""
    return next(iter(_candidates(principal, name)), None)


def call_by(principal: Principal, table: Table) -> None:
    """Let the principal find the table by the name that this object has, whatever the catalog calls it."""
    require_level(principal, table, Level.VIEWER)
    principal.known.tables[_keys((table.layer.name, table.name))] = [table]


def _not_found(principal: Principal, missing: list[str]) -> NotFound:
    known = list(tables(principal).order_by().values_list("layer__name", "name"))
    close = [match for name in missing[:3] if (match := pasteable.closest(name, known))]
    advice = "list_tables shows what you can reach." if principal.via == "mcp" else ""
    if advice and not (principal.is_admin or principal.is_scoped or principal.read_only):
        advice += " request_access asks for more."
    hint = f"Did you mean {', '.join(dict.fromkeys(close))}?" if close else advice
    noun = "Tables" if len(missing) > 1 else "Table"
    return NotFound(f"{noun} not found: {', '.join(missing)}. {hint}".strip())


def _existing(wanted: list[TableName]) -> list[Table]:
    """One query, whatever it finds, so that the time of a refusal tells nothing."""
    keys = set(map(_keys, wanted[:100]))
    named = Table.objects.filter(key__in={key for _, key in keys}).select_related("layer").defer("columns")
    return [table for table in named if (table.layer.key, table.key) in keys or (None, table.key) in keys]


def get_tables(principal: Principal, wanted: Iterable[TableName]) -> list[Table]:
    """The tables, in order, or one error that lists every name out of reach. Do not change them: they are shared."""
    found = [(name, _candidates(principal, name)) for name in wanted]
    if missing := [".".join(filter(None, name))[:300] for name, matches in found if not matches]:
        refusal = _not_found(principal, list(dict.fromkeys(missing)))
        refusal.hidden = _names(_existing([name for name, matches in found if not matches]))
        raise refusal
    for name, matches in found:
        if len(matches) > 1:
            options = ", ".join(pasteable.dotted(table.layer.name, table.name) for table in matches)
            raise Invalid(f"{name[1]!r} is ambiguous. Name one of: {options}.")
    return [matches[0] for _, matches in found]


def get_table(principal: Principal, name: str, level: Level = Level.VIEWER) -> Table:
    """A copy, because an action changes what it is given, and may then be refused."""
    [table] = get_tables(principal, [names.split_table(name)])
    require_level(principal, table, level)
    return copy.deepcopy(table)


def get_volume(principal: Principal, name: str, level: Level = Level.VIEWER) -> Volume:
    layer, _, bare = name.strip().strip('"`/').rpartition("/")
    named = Q(key=search_key(bare)) & (Q(layer__key=search_key(layer)) if layer else Q())
    matches = list(volumes(principal).filter(named))
    if not matches:
        existing = Volume.objects.filter(named).select_related("layer")
        raise NotFound(f"Volume {name[:300]!r} was not found.", hidden=_names(existing))
    if len(matches) > 1:
        raise Invalid(f"{name!r} is ambiguous. Name one of: {', '.join(map(str, matches))}.")
    require_level(principal, matches[0], level)
    return matches[0]


def get_file(principal: Principal, path: str) -> File:
    parts = [search_key(part) for part in path.strip().lstrip("/").split("/")]
    named = Q(volume__layer__key=parts[0], volume__key=parts[1], key=parts[2]) if len(parts) == 3 else Q(pk=None)
    if file := files(principal).filter(named).first():
        return file
    existing = File.objects.filter(named).select_related("volume__layer")
    raise NotFound(f"File {path[:600]!r} was not found. A path looks like layer/volume/name.", hidden=_names(existing))


def get_resource(principal: Principal, name: str, level: Level = Level.NONE) -> Resource:
    """`raw`, `raw.orders` or `raw/contracts`."""
    if "/" in name:
        return get_volume(principal, name, level)
    if "." in name:
        return get_table(principal, name, level)
    return get_layer(principal, name, level)
