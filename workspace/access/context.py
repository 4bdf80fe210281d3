"""Context documents: every member and token reads them; owners and admins write them and see their past."""

import uuid

from django.db.models import QuerySet

from workspace.errors import NotFound
from workspace.models import Table
from workspace.models.context import ContextDocument, ContextVersion

from .catalog import search_key, tables
from .principal import Principal
from .rules import require_admin, require_writable


def documents(principal: Principal) -> QuerySet[ContextDocument]:
    return ContextDocument.objects.all()


def get_document(principal: Principal, document_id: str | uuid.UUID) -> ContextDocument:
    try:
        return documents(principal).get(pk=uuid.UUID(str(document_id).strip()))
    except (ValueError, ContextDocument.DoesNotExist):
        advice = " get_semantic_context with no arguments lists them." if principal.via == "mcp" else ""
        raise NotFound(f"Context document {str(document_id)[:100]!r} was not found.{advice}") from None


def find_document(principal: Principal, name: str) -> ContextDocument:
    """By name, or by id."""
    return documents(principal).filter(key=search_key(name)).first() or get_document(principal, name)


def require_edit(principal: Principal) -> None:
    require_admin(principal)
    require_writable(principal)


def versions(principal: Principal, document: ContextDocument) -> QuerySet[ContextVersion]:
    """Only for admins: a text may have been changed because not everyone should have read it."""
    require_admin(principal)
    return document.versions.all()


def get_version(principal: Principal, document: ContextDocument, number: int) -> ContextVersion:
    version = versions(principal, document).filter(number=number).first() if 0 < number < 2**31 else None
    if version is None:
        raise NotFound(f"{document} has no version {number}.")
    return version


def hidden_names(principal: Principal) -> set[str]:
    """The keys, full and bare, that mean only hidden tables. For keeping text from a model: never show them."""
    if principal.known.hidden_names is None:
        principal.known.hidden_names = _keys(Table.objects.all()) - _keys(tables(principal))
    return principal.known.hidden_names


def _keys(found: QuerySet[Table]) -> set[str]:
    keys = set()
    for layer, key in found.order_by().values_list("layer__key", "key"):
        keys |= {f"{layer}.{key}", key}
    return keys
