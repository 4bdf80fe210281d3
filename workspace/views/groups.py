"""Groups: who is in each, and what it is granted."""

import re
from datetime import datetime
from typing import Any

from django import forms
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from workspace import access
from workspace.access import Principal, overview
from workspace.actions import ends, groups, previews
from workspace.errors import Invalid, NotFound
from workspace.models import ALL, Group, User
from workspace.queries.search import find
from workspace.words import first_few

from .base import bound, current_tab, done, form_page, page, paginate, searched
from .fields import EndForm, end_field
from .grid import address
from .previews import confirm, confirm_if_lifting

_TABS = {"members": "Members", "grants": "Grants"}


class NameForm(forms.Form):
    name = forms.CharField(max_length=150)


class MemberForm(forms.Form):
    email = forms.CharField(
        label="Or paste emails",
        required=False,
        max_length=100_000,
        widget=forms.Textarea({"rows": 2}),
        help_text="Of members, with commas or on lines of their own.",
    )
    until = end_field()


def _group(principal: Principal, pk: int) -> Group:
    access.require_admin(principal)
    return find(Group.objects.all(), pk, "group")


def _emails(pasted: str) -> list[str]:
    """From a spreadsheet's column, or the To line of a mail, where names stand beside them."""
    bare = re.sub(r'(?:^|(?<=[,;\n])) ?(?:"[^"]{0,200}"|[^<>,;\n@]{0,200}) ?<([^<>]*)>', r" \1 ", pasted)
    return [word for word in re.split(r"[\s,;]+", bare) if word]


def _named_members(principal: Principal, emails: list[str]) -> list[User]:
    wanted = dict.fromkeys(User.normalize_username(email) for email in emails)
    if not wanted:
        raise Invalid("Tick a member, or paste an email.")
    known = {user.email: user for user in access.members(principal)}
    if missing := [email[:100] for email in wanted if email not in known]:
        raise NotFound(f"There is no member {first_few(map(repr, missing), 10)}. Nobody was added.")
    return [known[email] for email in wanted]


@page("GET")
def group_list(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_admin(principal)
    found = searched(request, access.groups(), "name").annotate(members=Count("user", filter=Q(user__is_active=True)))
    return render(request, "groups/list.html", {"page": paginate(request, found), "all": ALL})


@page("GET")
def group(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    found, tab = _group(principal, pk), current_tab(request, _TABS)
    rows: Any = searched(request, access.members_in(found), "email", "name")
    if tab == "grants":
        words = request.GET.get("q", "").casefold()
        held = overview.resolve(overview.listed(principal, holder=found)[:])
        rows = sorted((one for one in held if words in str(one.resource).casefold()), key=lambda one: str(one.resource))
    context = {
        "group": found,
        "permissions": address(found),
        "locked": found.name == ALL,
        "tabs": _TABS,
        "tab": tab,
        "page": paginate(request, rows),
    }
    return render(request, "groups/detail.html", context)


@page("GET", "POST")
def create_group(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_admin(principal)

    def act(name: str) -> HttpResponse:
        made = groups.create_group(principal, name)
        return done(request, f"Group {made} is created.", reverse("group", args=[made.pk]))

    return form_page(request, NameForm(*bound(request)), act, title="New group", submit="Create group")


@page("GET", "POST")
def rename_group(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    found = _group(principal, pk)

    def act(name: str) -> HttpResponse:
        groups.rename_group(principal, found, name)
        return done(request, f"The group is now named {found}.")

    form = NameForm(*bound(request), initial={"name": found.name})
    return form_page(request, form, act, title=f"Rename {found}", submit="Rename")


@page("GET", "POST")
def delete_group(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    found = _group(principal, pk)
    texts = (f"Delete {found}?", "Delete group", f"Group {found} is deleted.")
    return confirm(request, principal, previews.delete_group(found), *texts, to=reverse("groups"))


@page("GET", "POST")
def add_member(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    found = _group(principal, pk)
    ticked = request.POST.getlist("ticked")

    def act(email: str, until: datetime | None) -> HttpResponse:
        users = _named_members(principal, [*ticked, *_emails(email)])
        who, verb = (str(users[0]), "is") if len(users) == 1 else (f"{len(users):,} members", "are")
        texts = (f"Add {who} to {found}?", "Add", f"{who} {verb} in {found}{ends.until(until)}.")
        return confirm_if_lifting(request, principal, previews.change_members(found, users, ends_at=until), *texts)

    others = access.members(principal).filter(is_active=True).exclude(groups=found).values_list("email", "name")
    context = {"title": f"Add to {found}", "submit": "Add", "others": others, "ticked": set(ticked)}
    return form_page(request, MemberForm(*bound(request)), act, "groups/add.html", **context)


@page("GET", "POST")
def remove_member(request: HttpRequest, principal: Principal, pk: int, member: int) -> HttpResponse:
    found = _group(principal, pk)
    user = find(found.user_set.all(), member, "member")
    texts = (f"Remove {user} from {found}?", "Remove", f"{user} is no longer in {found}.")
    return confirm(request, principal, previews.remove_member(found, user), *texts)


@page("GET", "POST")
def end_membership(request: HttpRequest, principal: Principal, pk: int, member: int) -> HttpResponse:
    found = _group(principal, pk)
    user: Any = find(access.members_in(found), member, "member")

    def act(until: datetime | None) -> HttpResponse:
        groups.set_end(principal, found, user, until)
        return done(request, f"{user} is in {found}{ends.until(until) or ', with no end'}.")

    form = EndForm(*bound(request), initial={"until": user.leaves_at})
    return form_page(request, form, act, title=f"{user} in {found}", submit="Save")


urlpatterns = [
    path("workspace/groups/<int:pk>/end/<int:member>/", end_membership, name="end_membership"),
    path("workspace/groups/", group_list, name="groups"),
    path("workspace/groups/new/", create_group, name="create_group"),
    path("workspace/groups/<int:pk>/", group, name="group"),
    path("workspace/groups/<int:pk>/rename/", rename_group, name="rename_group"),
    path("workspace/groups/<int:pk>/delete/", delete_group, name="delete_group"),
    path("workspace/groups/<int:pk>/add/", add_member, name="add_to_group"),
    path("workspace/groups/<int:pk>/remove/<int:member>/", remove_member, name="remove_from_group"),
]
