"""Creating and deleting in the catalog, and moving files in and out of volumes."""

from typing import Any

from django import forms
from django.conf import settings
from django.http import FileResponse, HttpRequest, HttpResponse
from django.urls import path, reverse

from workspace import access, queries
from workspace.access import Principal, dependents
from workspace.actions import catalog, uploads, volumes
from workspace.errors import Invalid
from workspace.lakehouse import space
from workspace.models import Layer, Level, Resource, Table
from workspace.queries import downloads

from .base import bound, done, form_page, in_the_trash, page
from .descriptions import DescriptionForm
from .descriptions import describe as describe  # released under this name


class NewForm(DescriptionForm):
    name = forms.CharField(max_length=128, help_text="Letters, digits and underscores.")
    field_order = ["name", "description"]


class DeleteForm(forms.Form):
    name = forms.CharField(label="Type its name to confirm", widget=forms.TextInput({"autocomplete": "off"}))
    for_good = forms.BooleanField(label="Delete it for good, past the trash", required=False)


class UploadForm(forms.Form):
    file = forms.FileField(allow_empty_file=True, help_text="A file of the same name goes to the trash.")


def _page_of(resource: Resource) -> str:
    return reverse("resource", args=[resource.full_name])


def _named(request: HttpRequest, principal: Principal, level: Level) -> Resource:
    return access.get_resource(principal, request.GET.get("resource", ""), level)


@page("GET", "POST")
def create_layer(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_admin(principal)

    def act(name: str, description: str) -> HttpResponse:
        layer = catalog.create_layer(principal, name, description)
        return done(request, f"Layer {layer} is created.", _page_of(layer))

    return form_page(request, NewForm(*bound(request)), act, title="New layer", submit="Create layer")


@page("GET", "POST")
def create_volume(request: HttpRequest, principal: Principal) -> HttpResponse:
    layer = access.get_layer(principal, request.GET.get("resource", ""), Level.EDITOR)

    def act(name: str, description: str) -> HttpResponse:
        volume = volumes.create_volume(principal, f"{layer}/{name}", description)
        return done(request, f"Volume {volume} is created.", _page_of(volume))

    return form_page(request, NewForm(*bound(request)), act, title=f"New volume in {layer}", submit="Create volume")


def _contents(principal: Principal, resource: Resource, tables: list[Table]) -> dict[str, int]:
    if isinstance(resource, Table):
        return {"Rows": resource.row_count, "Columns": len(resource.columns)}
    if isinstance(resource, Layer):
        files = access.files(principal).filter(volume__layer=resource).count()
        return {"Tables": len(tables), "Rows": sum(table.row_count for table in tables), "Files": files}
    return {"Files": resource.files.count()}


@page("GET", "POST")
def delete(request: HttpRequest, principal: Principal) -> HttpResponse:
    resource = _named(request, principal, Level.MANAGER)
    parent = (
        reverse("catalog")
        if isinstance(resource, Layer) or not principal.level(resource.layer)
        else _page_of(resource.layer)
    )

    def act(name: str, for_good: bool) -> HttpResponse:
        if name.casefold() not in (resource.name.casefold(), resource.full_name.casefold()):
            raise Invalid(f"Type {resource} to delete it.")
        catalog.delete(principal, resource, for_good)
        return done(request, f"The {resource.kind} {resource} is deleted{' for good' if for_good else ''}.", parent)

    tables, disk = dependents.tables_of(principal, resource), space.disk(settings.NEKT_DATA_DIR)
    return form_page(
        request,
        DeleteForm(*bound(request)),
        act,
        "changes/delete.html",
        title=f"Delete {resource}?",
        text=f"Nobody reaches it from now on. {in_the_trash('a Manager')}",
        resource=resource,
        contents=_contents(principal, resource, tables),
        dependents=dependents.of(principal, tables),
        disk_is_low=disk.spare < disk.floor,
        submit="Delete",
        danger=True,
    )


@page("GET", "POST")
def add_file(request: HttpRequest, principal: Principal) -> HttpResponse:
    volume = access.get_volume(principal, request.GET.get("resource", ""), Level.EDITOR)

    def act(file: Any) -> HttpResponse:
        uploads.require_size(file.size)
        return done(request, f"{volumes.add_file(principal, volume.full_name, file.name, file).name} is stored.")

    return form_page(request, UploadForm(*bound(request)), act, title=f"Upload to {volume}", submit="Upload")


@page("GET")
def download(request: HttpRequest, principal: Principal) -> FileResponse:
    path = request.GET.get("path", "")
    with queries.audited(principal, "download", queries.Call(target=path)):
        return downloads.download(principal, path)


@page("GET", "POST")
def delete_file(request: HttpRequest, principal: Principal) -> HttpResponse:
    file = access.get_file(principal, request.GET.get("path", ""))
    access.require_level(principal, file.volume, Level.EDITOR)

    def act() -> HttpResponse:
        volumes.delete_file(principal, file.full_name)
        return done(request, f"{file.name} is deleted.")

    text = in_the_trash("a Manager of the volume")
    return form_page(request, None, act, title=f"Delete {file.name}?", text=text, submit="Delete", danger=True)


urlpatterns = [
    path("catalog/-/new-layer/", create_layer, name="create_layer"),
    path("catalog/-/new-volume/", create_volume, name="create_volume"),
    path("catalog/-/delete/", delete, name="delete"),
    path("catalog/-/add-file/", add_file, name="add_file"),
    path("catalog/-/download/", download, name="download"),
    path("catalog/-/delete-file/", delete_file, name="delete_file"),
]
