"""Context documents: every member and token reads them; owners and admins write them and see their past."""

import uuid

from django.db.models import QuerySet

from workspace.errors import NotFound
from workspace.models.context import ContextDocument, ContextVersion

from .principal import Principal
from .rules import require_admin, require_writable


def documents(principal: Principal) -> QuerySet[ContextDocument]:
    return ContextDocument.objects.all()


def get_document(principal: Principal, document_id: str | uuid.UUID) -> ContextDocument:
    try:
        return documents(principal).get(pk=uuid.UUID(str(document_id).strip()))
    except (ValueError, ContextDocument.DoesNotExist):
        raise NotFound(
            f"Context document {str(document_id)[:100]!r} was not found. "
            "get_semantic_context with no arguments lists them."
        ) from None


def require_edit(principal: Principal) -> None:
    require_admin(principal)
    require_writable(principal)


def versions(principal: Principal, document: ContextDocument) -> QuerySet[ContextVersion]:
    """Only for admins: a text may have been changed because not everyone should have read it."""
    require_admin(principal)
    return document.versions.all()


def get_version(principal: Principal, document: ContextDocument, number: int) -> ContextVersion:
    version = versions(principal, document).filter(number=number).first()
    if version is None:
        raise NotFound(f"{document} has no version {number}.")
    return version
