"""Each resource's Permissions tab, and the dialog that changes one grant."""

from datetime import datetime
from itertools import chain
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import path

from workspace import access
from workspace.access import Holder, Principal, overview, trash
from workspace.access.restrictions import WHOLE
from workspace.actions import ends, grants, previews
from workspace.models import Layer, Level, Resource, ScopeEntry, Table, User

from .base import bound, done, form_page, page, paginate, searched
from .fields import end_field
from .grid import address, grid
from .many_grants import change_many
from .previews import confirm, confirm_if_lifting
from .restrictions import RESTRICTED, to_editor

_LEVELS = {
    Level.NONE: "None: no grant of their own here",
    Level.VIEWER: "Viewer: see, query and read",
    Level.EDITOR: "Editor: also change data and descriptions",
    Level.MANAGER: "Manager: also delete, and grant Viewer and Editor",
}


class GrantForm(forms.Form):
    holder = forms.CharField(
        label="Group or member",
        widget=forms.TextInput({"list": "choices", "autocomplete": "off"}),
        help_text="A group's name, or a member's email.",
    )
    level = forms.ChoiceField(widget=forms.RadioSelect)
    until = end_field()

    def __init__(self, *args: Any, levels: list[Level], restrictable: bool = False, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = []
        for level in levels:
            if restrictable and level is Level.VIEWER:
                choices.append((RESTRICTED, "Restricted Viewer: only some rows or columns, which you choose next"))
            choices.append((level.slug, _LEVELS[level]))
        self.fields["level"].choices = choices  # type: ignore[attr-defined]


def permissions_tab(request: HttpRequest, principal: Principal, resource: Resource) -> dict[str, Any]:
    """Context for `permissions/tab.html`. Below Manager, people see only their own reasons."""
    context: dict[str, Any] = {"verdict": access.explain(principal, resource)}
    if principal.level(resource) < Level.MANAGER:
        return context
    words = request.GET.get("q", "").casefold()
    held = [
        one for one in overview.resolve(overview.listed(principal, resource)[:]) if words in str(one.holder).casefold()
    ]
    held.sort(key=lambda one: (one.holder_kind, str(one.holder).casefold()))
    people = paginate(
        request,
        searched(request, overview.people_with_access(principal, resource), "email", "name"),
        20,
        "people",
    )
    verdicts = access.Verdicts(people, [resource])
    scoped = {"table": resource} if isinstance(resource, Table) else {"table__layer": resource}
    return context | {
        "page": paginate(request, held, 20),
        "people": people,
        "verdicts": [(user, verdicts.of(user, resource)) for user in people],
        "shut_out": overview.shut_out(principal, resource).items() if isinstance(resource, Table) else [],
        "change_many": address(resource) if principal.is_admin else "",
        "changeable": access.grantable_levels(principal),
        "stale": access.stale(ScopeEntry.objects.filter(**scoped)) if isinstance(resource, Table | Layer) else [],
    }


def _named_holder(principal: Principal, name: str) -> Holder:
    """A member wins over a group that is named like their email."""
    is_member = access.members(principal).filter(email=name.strip().lower()).exists()
    return (
        access.get_member(principal, name)
        if is_member or ("@" in name and not access.find_group(name))
        else access.get_group(name)
    )


def _set_level(
    request: HttpRequest,
    principal: Principal,
    resource: Resource,
    holder: Holder,
    wanted: Level,
    until: datetime | None,
) -> HttpResponse:
    proposal, before = previews.set_grant(resource, holder, wanted, ends_at=until), access.direct(holder, resource)
    if not wanted:
        message = f"{holder} has no grant on {resource}."
        if not before.level:
            return done(request, message)
        return confirm(request, principal, proposal, f"Revoke {holder} on {resource}?", "Revoke", message)
    message = f"{holder} is {wanted.label} on {resource}{ends.until(until)}."
    warning = " ".join(grants.what_it_lifts(before, WHOLE, until))
    if wanted < before.level:
        title = f"Lower {holder} to {wanted.label} on {resource}?"
        return confirm(request, principal, proposal, title, "Lower the level", message, warning=warning)
    title = f"Make {holder} {wanted.label} on {resource}?"
    if warning:
        submit = "Lift the restriction" if before.restriction else "Replace the grant"
        return confirm(request, principal, proposal, title, submit, message, warning=warning)
    return confirm_if_lifting(request, principal, proposal, title, "Grant", message)


@page("GET", "POST")
def grant(request: HttpRequest, principal: Principal) -> HttpResponse:
    name, named = request.GET.get("resource", ""), (request.GET.get("user"), request.GET.get("group"))
    known = access.get_holder(principal, *named) if any(named) else None
    if known and "in_trash" in request.GET:
        resource, levels = trash.get_granted(principal, name, known, in_trash=True), []
    else:
        resource, levels = access.get_resource(principal, name, Level.MANAGER), access.grantable_levels(principal)
    current = access.direct_level(known, resource) if known else Level.VIEWER
    if known:
        levels.insert(0, Level.NONE)
    initial = RESTRICTED if known and access.direct_restriction(known, resource) else current.slug
    form = GrantForm(
        *bound(request),
        levels=levels,
        restrictable=isinstance(resource, Table),
        initial={"level": initial, "until": known and access.direct(known, resource).ends_at},
    )

    def act(level: str, until: datetime | None, holder: str = "") -> HttpResponse:
        grantee = known or _named_holder(principal, holder)
        if level == RESTRICTED:
            query = {"resource": resource, access.holder_kind(grantee): grantee}
            return to_editor(request, query, until if known else until or access.direct(grantee, resource).ends_at)
        return _set_level(request, principal, resource, grantee, grants.parse_level(level), until)

    context: dict[str, Any] = {"title": f"{known} on {resource}" if known else f"Grant access to {resource}"}
    if known:
        del form.fields["holder"]
        context["verdict"] = isinstance(known, User) and access.explain_user(known, resource)
    else:
        people = access.members(principal).filter(is_active=True).values_list("email", "name")
        context["choices"] = list(chain(((group.name, "Group") for group in access.groups()), people))
    return form_page(request, form, act, "permissions/grant.html", submit="Save", **context)


urlpatterns = [
    path("workspace/permissions/", grid, name="permissions"),
    path("workspace/permissions/change/", change_many, name="change_many"),
    path("workspace/permissions/grant/", grant, name="grant"),
]
