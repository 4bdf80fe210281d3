"""Pages to list, read and edit context documents, and to restore their earlier versions."""

import difflib
from uuid import UUID

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from workspace import access
from workspace.access import Principal
from workspace.access import context as rules
from workspace.actions import context as actions
from workspace.discovery import mentions, rendering
from workspace.models.context import NAME_LENGTH, ContextDocument

from .base import bound, current_tab, done, form_page, in_the_trash, page, paginate, searched


class DocumentForm(forms.Form):
    name = forms.CharField(max_length=NAME_LENGTH)
    content = forms.CharField(
        widget=forms.Textarea({"class": "mono", "rows": 18}),
        help_text="Markdown. Give each definition its own heading, and mention a table as @table::layer.table.",
    )
    based_on = forms.IntegerField(widget=forms.HiddenInput, required=False)


def _url(document: ContextDocument) -> str:
    return reverse("context-document", args=[document.pk])


@page("GET")
def index(request: HttpRequest, principal: Principal) -> HttpResponse:
    found = paginate(request, searched(request, rules.documents(principal), "name", "content"))
    rows = [(document, mentions.resolve(principal, document.content)) for document in found]
    context = {
        "title": "Context",
        "page": found,
        "rows": [(document, len(tables), list(tables.values()).count(None)) for document, tables in rows],
        "may_edit": access.allows(rules.require_edit, principal),
    }
    return render(request, "context/list.html", context)


@page("GET")
def read(request: HttpRequest, principal: Principal, pk: UUID) -> HttpResponse:
    document, may_edit = rules.get_document(principal, pk), access.allows(rules.require_edit, principal)
    tabs = {"text": "Text"} | ({"history": "History"} if may_edit else {})
    context = {"title": document.name, "document": document, "may_edit": may_edit, "tabs": tabs}
    context["tab"] = current_tab(request, tabs)
    if context["tab"] == "history":
        context["page"] = paginate(request, rules.versions(principal, document).defer("content"))
    else:
        context["html"] = rendering.to_html(principal, document.content)
        context["broken"] = mentions.broken(principal, document.content)
    return render(request, "context/read.html", context)


@page("GET", "POST")
def edit(request: HttpRequest, principal: Principal, pk: UUID | None = None) -> HttpResponse:
    rules.require_edit(principal)
    document = rules.get_document(principal, pk) if pk else None
    saved = {"name": document.name, "content": document.content, "based_on": document.version} if document else {}
    form = DocumentForm(*bound(request), initial=saved)
    context = {
        "title": f"Edit {document}" if document else "New context document",
        "back": _url(document) if document else reverse("context"),
        "document": document,
        # Saving from this state is refused. The page then offers to save over the newer version.
        "is_behind": document and str(form["based_on"].value()) != str(document.version),
    }
    if "preview" in request.POST:
        text = request.POST.get("content", "")[: actions.MAX_LENGTH].replace("\0", "")
        preview = {"html": rendering.to_html(principal, text), "broken": mentions.broken(principal, text)}
        return render(request, "context/edit.html", {"form": form, **context, **preview})

    def save(name: str, content: str, based_on: int | None) -> HttpResponse:
        if document is None:
            return done(request, "Created.", _url(actions.create_document(principal, name, content)))
        over = request.POST.get("over") == str(document.version)
        actions.update_document(principal, document.pk, name, content, based_on=document.version if over else based_on)
        return done(request, "Saved.", _url(document))

    return form_page(request, form, save, "context/edit.html", **context)


@page("GET", "POST")
def version(request: HttpRequest, principal: Principal, pk: UUID, number: int) -> HttpResponse:
    document = rules.get_document(principal, pk)
    earlier = rules.get_version(principal, document, number)

    def restore() -> HttpResponse:
        actions.restore_version(principal, pk, number)
        return done(request, f"Restored version {number}.", _url(document))

    changes = difflib.unified_diff(document.content.split("\n"), earlier.content.split("\n"), lineterm="")
    return form_page(
        request,
        None,
        restore,
        "context/version.html",
        title=f"Version {number}",
        document=document,
        version=earlier,
        html=rendering.to_html(principal, earlier.content),
        changes=list(changes)[2:],
    )


@page("GET", "POST")
def delete(request: HttpRequest, principal: Principal, pk: UUID) -> HttpResponse:
    rules.require_edit(principal)
    document = rules.get_document(principal, pk)

    def confirmed() -> HttpResponse:
        actions.delete_document(principal, pk)
        return done(request, f"Deleted {document}.", reverse("context"))

    text = f"Agents stop getting it at once. {in_the_trash('an admin')}"
    return form_page(request, None, confirmed, title=f"Delete {document}?", text=text, submit="Delete", danger=True)


urlpatterns = [
    path("context/", index, name="context"),
    path("context/new/", edit, name="context-new"),
    path("context/<uuid:pk>/", read, name="context-document"),
    path("context/<uuid:pk>/edit/", edit, name="context-edit"),
    path("context/<uuid:pk>/delete/", delete, name="context-delete"),
    path("context/<uuid:pk>/versions/<int:number>/", version, name="context-version"),
]
