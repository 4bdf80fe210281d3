"""Sources are for owners and admins. To everyone else they are missing, and their tables are ordinary tables."""

import uuid

from django.db.models import QuerySet

from workspace.errors import NotFound
from workspace.models import Level, Table
from workspace.models.sources import Source, SourceTable, Sync

from . import catalog
from .principal import Principal
from .rules import require_admin, require_level, require_person, require_writable


def sources(principal: Principal) -> QuerySet[Source]:
    return Source.objects.select_related("layer") if principal.is_admin else Source.objects.none()


def get_source(principal: Principal, name: str) -> Source:
    source = sources(principal).filter(key=catalog.search_key(name)).first()
    if source is None:
        raise NotFound(f"Source {name[:200]!r} was not found.")
    return source


def get_sync(principal: Principal, name: str, sync_id: str) -> Sync:
    source = get_source(principal, name)
    try:
        return source.syncs.get(uid=uuid.UUID(sync_id.strip()))
    except (ValueError, Sync.DoesNotExist):
        raise NotFound(f"Sync {sync_id[:100]!r} of {source} was not found.") from None


def feeds(principal: Principal) -> QuerySet[SourceTable]:
    """The tables of the sources that the principal sees."""
    return SourceTable.objects.filter(source__in=sources(principal)).select_related("source", "table__layer")


def require_manage(principal: Principal) -> None:
    """To add, change or test a source or the webhook. No agent's token may point the server at another host."""
    require_writable(principal)
    require_person(principal)
    require_admin(principal)


def feed_to_sync(principal: Principal, table: Table) -> SourceTable:
    """A synced table's Editors may start its sync. Show them nothing of the source."""
    require_level(principal, table, Level.EDITOR)
    feed = SourceTable.objects.filter(table=table).select_related("source").first()
    if feed is None:
        raise NotFound(f"{table} is not synced from a source.")
    return feed
