"""Writing context documents. Every save is kept as a version."""

import re
from uuid import UUID

from django.utils import timezone

from workspace.access import Principal
from workspace.access import context as rules
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.models.context import MENTION, NAME_LENGTH, ContextDocument

from . import trash
from .base import change, clean_line, clean_text, email_of, record

MAX_LENGTH = 500_000


def _save(actor: Principal, document: ContextDocument, name: str, content: str, action: str) -> None:
    name, content = clean_line(name, "The name", NAME_LENGTH), clean_text(content, "The content", MAX_LENGTH)
    if not content:
        raise Invalid("The content is empty.")
    if (name, content) == (document.name, document.content):
        return
    if other := ContextDocument.objects.filter(key=names.key(name)).exclude(pk=document.pk).first():
        raise Invalid(f"There is already a context document named {other.name!r} (id {other.pk}).")
    document.name, document.key, document.content = name, names.key(name), content
    document.version, document.updated_at = document.version + 1, timezone.now()
    document.save()
    document.versions.create(
        number=document.version, name=name, content=content, author=email_of(actor), saved_at=document.updated_at
    )
    record(actor, action, document, id=str(document.pk), version=document.version)


def create_document(actor: Principal, name: str, content: str) -> ContextDocument:
    with change(actor) as actor:
        rules.require_edit(actor)
        document = ContextDocument()
        _save(actor, document, name, content, "context.create")
    return document


def update_document(
    actor: Principal,
    document_id: str | UUID,
    name: str | None = None,
    content: str | None = None,
    *,
    based_on: int | None = None,
) -> ContextDocument:
    """An editor passes the version that it showed as `based_on`, so that it cannot undo a save unseen."""
    with change(actor) as actor:
        rules.require_edit(actor)
        document = rules.get_document(actor, document_id)
        if name is None and content is None:
            raise Invalid("Give a new name, new content, or both.")
        if based_on not in (None, document.version):
            raise Invalid(f"Someone saved version {document.version} while you were editing.")
        name = document.name if name is None else name
        _save(actor, document, name, document.content if content is None else content, "context.update")
    return document


def restore_version(actor: Principal, document_id: str | UUID, number: int) -> ContextDocument:
    """Save an earlier version again as the newest. Those in between stay."""
    with change(actor) as actor:
        rules.require_edit(actor)
        document = rules.get_document(actor, document_id)
        version = rules.get_version(actor, document, number)
        _save(actor, document, version.name, version.content, "context.restore")
    return document


def delete_document(actor: Principal, document_id: str | UUID, for_good: bool = False) -> None:
    with change(actor) as actor:
        rules.require_edit(actor)
        trash.put(actor, rules.get_document(actor, document_id), for_good)


def _spelt(full_name: str) -> str:
    parts = (part if re.fullmatch(r"\w+(?:-\w+)*", part) else f'"{part}"' for part in full_name.split("."))
    return ".".join(parts)


def follow_rename(actor: Principal, document: ContextDocument, renamed: dict[str, str]) -> bool:
    """Inside a rename: point mentions at the new names, given by the old ones' keys. Whether there were any.

    Nothing but the names changes, so the actor need not be an admin.
    """

    def follow(mention: re.Match[str]) -> str:
        new = renamed.get(names.key(mention[1].replace('"', "")))
        return f"@table::{_spelt(new)}" if new else mention[0]

    content = MENTION.sub(follow, document.content)
    if content == document.content or len(content) > MAX_LENGTH:
        return False
    _save(actor, document, document.name, content, "context.follow_rename")
    return True
