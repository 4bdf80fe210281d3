"""Tools that read and write context documents."""

from typing import Annotated

from django.conf import settings

from workspace.access import Principal
from workspace.access import context as rules
from workspace.actions import context as actions
from workspace.discovery import mentions
from workspace.errors import Invalid
from workspace.lakehouse.engine.pages import json_size
from workspace.models.context import ContextDocument

from .lists import PageToken, paged
from .registry import Result, tool

DocumentId = Annotated[str, "The document's id, from get_semantic_context."]
_CONTENT = "Markdown. Mention a table as @table::layer.table. Every token in the workspace can read this."
_ENVELOPE = 200  # bytes of a reply that are not its documents
_PREVIEW = 200  # characters of each document in the list


def _show(document: ContextDocument, content: str) -> Result:
    is_whole = content == document.content
    return {"id": str(document.pk), "name": document.name, "content": content, "is_whole": is_whole}


def _read(document: ContextDocument, page_token: str | None) -> Result:
    """The token holds the version, so that pages of two versions are never joined."""
    version, _, offset = (page_token or f"{document.version}.0").partition(".")
    if version != str(document.version) or not (offset.isdecimal() and len(offset) < 10):
        raise Invalid("page_token is not valid, or the document has changed. Read it again from the start.")
    room = settings.NEKT_REPLY_BYTES - _ENVELOPE
    text = document.content[int(offset) :][:room]
    while json_size(_show(document, text)) > room:
        text = text[: len(text) * 9 // 10]
    end = int(offset) + len(text)
    more = {"next_page_token": f"{version}.{end}"} if end < len(document.content) else {}
    return {"matched": True, "documents": [_show(document, text)], **more}


@tool(read_only=True)
def get_semantic_context(
    principal: Principal,
    question: Annotated[str | None, "The question, or the terms to look up. It may have several parts."] = None,
    id: Annotated[str | None, "Read this one document whole."] = None,
    page_token: PageToken = None,
) -> Result:
    """Look up the company's own definitions and rules: what a metric means, which table to use, what to
    leave out. Call it first. With a question it returns the best passages, with an id one whole document,
    and with neither the list of documents."""
    if id:
        return _read(rules.get_document(principal, id), page_token)
    if question and question.strip():
        from workspace.discovery import context  # heavy

        found = context.search(principal, question, settings.NEKT_REPLY_BYTES - _ENVELOPE)
        return {"matched": bool(found), "documents": [excerpt._asdict() for excerpt in found]}
    documents = rules.documents(principal)
    listed = paged("documents", documents, lambda one: _show(one, one.content[:_PREVIEW]), page_token)
    return {"matched": bool(listed["total"]), **listed}


def _saved(principal: Principal, document: ContextDocument) -> Result:
    broken = mentions.broken(principal, document.content)
    return {"id": str(document.pk), "version": document.version, "broken_mentions": broken[:50]}


@tool(read_only=False)
def create_context_document(
    principal: Principal, name: Annotated[str, "A unique title."], content: Annotated[str, _CONTENT]
) -> Result:
    """Save business definitions for every agent in the workspace to read. For owners and admins, with a
    full access token. broken_mentions lists the mentioned tables that do not exist."""
    return _saved(principal, actions.create_document(principal, name, content))


@tool(read_only=False, destructive=True)
def update_context_document(
    principal: Principal,
    id: DocumentId,
    name: Annotated[str | None, "A new title."] = None,
    content: Annotated[str | None, f"The whole new text. {_CONTENT}"] = None,
) -> Result:
    """Rename a context document, or replace its whole text: read it by id first. Earlier versions can be
    restored in the browser. For owners and admins, with a full access token."""
    return _saved(principal, actions.update_document(principal, id, name, content))


@tool(read_only=False, destructive=True)
def delete_context_document(principal: Principal, id: DocumentId) -> Result:
    """Delete a context document. An admin can bring it back from the trash, in the browser. For owners and
    admins, with a full access token."""
    actions.delete_document(principal, id)
    return {"id": id}
