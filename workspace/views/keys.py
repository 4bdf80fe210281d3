"""A table's Keys tab, and declaring and rejecting keys."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import path

from workspace import access
from workspace.access import Principal
from workspace.actions import keys
from workspace.models import Level, Table

from .base import bound, done, form_page, page


class ColumnsField(forms.CharField):
    """Names between commas. One that has a comma goes in double quotes."""

    def clean(self, value: Any) -> list[str]:
        try:
            return next(csv.reader([super().clean(value)], skipinitialspace=True), [])
        except csv.Error:
            raise forms.ValidationError("Write the columns' names on one line, with commas between them.") from None


def _written(columns: Sequence[str]) -> str:
    """As `ColumnsField` reads them."""
    line = io.StringIO()
    csv.writer(line).writerow(columns)
    return line.getvalue().rstrip("\r\n")


class ForeignKeyForm(forms.Form):
    columns = ColumnsField(help_text="Of this table. Put commas between several.")
    target = forms.CharField(label="Refers to the table", help_text="As layer.table.")
    target_columns = ColumnsField(label="And its columns")


class PrimaryKeyForm(forms.Form):
    columns = ColumnsField(required=False, help_text="Put commas between several. Leave it empty for no key.")


def keys_tab(principal: Principal, table: Table) -> dict[str, Any]:
    from workspace.discovery import key_listing  # search is slow to import

    listing = key_listing.of(principal, table)
    rows = [(key, _written(key.columns), _written(key.target_columns)) for key in listing.foreign_keys]
    return {"primary_key": listing.primary_key, "foreign_keys": rows}


def _table(request: HttpRequest, principal: Principal) -> Table:
    return access.get_table(principal, request.GET.get("resource", ""), Level.EDITOR)


def _form(request: HttpRequest) -> ForeignKeyForm:
    return ForeignKeyForm(*bound(request), initial=request.GET.dict())


@page("GET", "POST")
def declare(request: HttpRequest, principal: Principal) -> HttpResponse:
    table = _table(request, principal)

    def act(columns: list[str], target: str, target_columns: list[str]) -> HttpResponse:
        keys.declare(principal, keys.ForeignKey(table, columns, access.get_table(principal, target), target_columns))
        return done(request, "The key is declared.")

    text = "Agents join along it. Nothing enforces it."
    return form_page(request, _form(request), act, title=f"Declare a key of {table}", text=text, submit="Declare")


@page("GET", "POST")
def reject(request: HttpRequest, principal: Principal) -> HttpResponse:
    table = _table(request, principal)

    def act(columns: list[str], target: str, target_columns: list[str]) -> HttpResponse:
        keys.reject(principal, keys.ForeignKey(table, columns, access.get_table(principal, target), target_columns))
        return done(request, "The key is rejected.")

    title, text = f"Reject this key of {table}?", "Agents are not told of it, and it is not inferred again."
    return form_page(request, _form(request), act, title=title, text=text, submit="Reject", danger=True)


@page("GET", "POST")
def primary_key(request: HttpRequest, principal: Principal) -> HttpResponse:
    table = _table(request, principal)

    def act(columns: list[str]) -> HttpResponse:
        keys.set_primary_key(principal, table, columns)
        return done(request, "The primary key is saved.")

    form = PrimaryKeyForm(*bound(request), initial={"columns": _written(table.primary_key)})
    return form_page(request, form, act, title=f"Primary key of {table}", submit="Save")


urlpatterns = [
    path("catalog/-/declare-key/", declare, name="declare_key"),
    path("catalog/-/reject-key/", reject, name="reject_key"),
    path("catalog/-/primary-key/", primary_key, name="primary_key"),
]
