"""Members: the list, invitations, and each member's access."""

from collections.abc import Iterable
from datetime import datetime

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from workspace import access
from workspace.access import Principal, budgets, overview
from workspace.actions import links, members, previews
from workspace.actions.base import change
from workspace.models import ALL, Group, Role, ScopeEntry, User
from workspace.queries.search import find

from . import reach
from .base import bound, current_tab, done, form_page, page, paginate, searched
from .fields import budget_field, end_field
from .grid import address
from .previews import confirm_if_lifting
from .tokens import token_page

_ROLES = {
    Role.MEMBER: "Member: what grants give",
    Role.ADMIN: "Admin: all data, members, groups and grants",
    Role.OWNER: "Owner: also the plan and other owners",
}


class RoleForm(forms.Form):
    role = forms.ChoiceField(choices=list(_ROLES.items()), widget=forms.RadioSelect, initial=Role.MEMBER)


class InviteForm(RoleForm):
    email = forms.EmailField()
    groups = forms.ModelMultipleChoiceField(
        Group.objects.exclude(name=ALL).order_by("name"),
        required=False,
        widget=forms.CheckboxSelectMultiple({"class": "choices"}),
    )
    until = end_field("For a guest, who is deactivated then. In UTC.")
    field_order = ["email", "role"]


class LimitsForm(forms.Form):
    until = end_field("For a guest, who is deactivated then. In UTC. Leave it empty for no end.")
    daily_mb = budget_field()


def _managed(principal: Principal, pk: int) -> User:
    access.require_admin(principal)
    user = find(access.members(principal), pk, "member")
    access.require_manage_people(principal, user.role)
    return user


def _show_link(request: HttpRequest, title: str, text: str, link: str) -> HttpResponse:
    return render(request, "members/link.html", {"title": title, "text": text, "link": link})


@page("GET")
def member_list(request: HttpRequest, principal: Principal) -> HttpResponse:
    invited = paginate(
        request, searched(request, links.invitations(principal), "email").prefetch_related("groups"), 10, "invited"
    )
    found = searched(request, access.members(principal), "email", "name", "role").prefetch_related("groups")
    return render(request, "members/list.html", {"page": paginate(request, found), "invited": invited})


@page("GET")
def member(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    user = find(access.inspectable(principal), pk, "member")
    tabs = reach.TABS | {"tokens": "Tokens"}
    tab = current_tab(request, tabs)
    context = {
        "member": user,
        "groups": access.groups_of(user),
        "budget": budgets.own(user),
        "may_limit": access.allows(access.require_limit_member, principal, user),
        "attributes": sorted(user.attributes.items()),
        "may_manage": access.allows(access.require_manage_people, principal, user.role),
        "stale": access.stale(ScopeEntry.objects.filter(token__in=access.tokens(principal).filter(user=user))),
        "permissions": address(user),
        "tabs": tabs,
        "tab": tab,
        "in_trash": overview.held_in_trash(principal, user) if principal.is_admin else [],
    }
    if tab == "tokens":
        context |= token_page(request, access.tokens(principal).filter(user=user))
    else:
        context |= reach.reach_page(request, access.for_user(user), tab)
    return render(request, "members/detail.html", context)


@page("GET", "POST")
def invite(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_manage_people(principal)

    def act(email: str, role: str, groups: Iterable[Group], until: datetime | None) -> HttpResponse:
        link = links.send_invitation(principal, email, role, list(groups), until)
        return _show_link(request, "Invitation ready", f"Send this link to {email}. It works once, for 7 days.", link)

    return form_page(request, InviteForm(*bound(request)), act, title="Invite a member", submit="Create invitation")


@page("POST")
def cancel_invitation(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    link = find(links.invitations(principal), pk, "invitation")
    links.cancel_invitation(principal, link)
    return done(request, f"The invitation of {link.email} is canceled.")


@page("GET", "POST")
def change_role(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    user = _managed(principal, pk)

    def act(role: str) -> HttpResponse:
        texts = (f"Make {user} {Role(role).label}?", "Change role", f"The role of {user} is now {Role(role).label}.")
        return confirm_if_lifting(request, principal, previews.set_role(user, role), *texts)

    form = RoleForm(*bound(request), initial={"role": user.role})
    return form_page(request, form, act, title=f"Role of {user}", submit="Change role")


@page("GET", "POST")
def set_active(request: HttpRequest, principal: Principal, pk: int, active: bool) -> HttpResponse:
    user, verb = _managed(principal, pk), "Reactivate" if active else "Deactivate"

    def act() -> HttpResponse:
        members.set_active(principal, user, active)
        return done(request, f"{user} is {verb.lower()}d.")

    text = (
        "They can sign in again, with the groups and grants that they had. Their old tokens stay revoked."
        if active
        else "They are signed out, and all their tokens are revoked. Their groups and grants are kept for a return."
    )
    if active:
        text = f"{text} {members.on_return(user)}"
    return form_page(request, None, act, title=f"{verb} {user}?", text=text, submit=verb, danger=not active)


@page("GET", "POST")
def reset_link(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    user = _managed(principal, pk)

    def act() -> HttpResponse:
        text = f"Send this link to {user}. It works once, for a day."
        return _show_link(request, "Reset link ready", text, links.reset_link(principal, user))

    text = "Whoever opens the link chooses this member's password. The current one works until then."
    return form_page(request, None, act, title=f"Reset the password of {user}?", text=text, submit="Create link")


@page("GET", "POST")
def set_limits(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    user = _managed(principal, pk)
    access.require_limit_member(principal, user)

    def act(until: datetime | None, daily_mb: int | None) -> HttpResponse:
        with change(principal) as actor:
            members.set_end(actor, user, until)
            members.set_budget(actor, user, daily_mb)
        return done(request, f"The limits of {user} are saved.")

    form = LimitsForm(*bound(request), initial={"until": user.ends_at, "daily_mb": user.daily_mb})
    return form_page(request, form, act, title=f"Limits of {user}", submit="Save")


urlpatterns = [
    path("workspace/members/<int:pk>/limits/", set_limits, name="member_limits"),
    path("workspace/members/", member_list, name="members"),
    path("workspace/members/invite/", invite, name="invite"),
    path("workspace/members/invitations/<int:pk>/cancel/", cancel_invitation, name="cancel_invitation"),
    path("workspace/members/<int:pk>/", member, name="member"),
    path("workspace/members/<int:pk>/role/", change_role, name="change_role"),
    path("workspace/members/<int:pk>/deactivate/", set_active, {"active": False}, name="deactivate"),
    path("workspace/members/<int:pk>/reactivate/", set_active, {"active": True}, name="reactivate"),
    path("workspace/members/<int:pk>/reset/", reset_link, name="reset_link"),
]
