"""Groups and who is in them."""

from collections.abc import Iterable
from datetime import datetime

from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid, NotFound
from workspace.models import ALL, Group, MappedGroup, MembershipEnd, ScimGroup, User

from . import ends
from .base import change, clean_line, record


def _free_name(name: str, group: Group | None = None) -> str:
    name = clean_line(name, "A group's name", 150)
    if access.find_group(name) not in (None, group):
        raise Invalid(f"There is already a group named {name!r}.")
    return name


def _require_editable(actor: Principal, group: Group) -> None:
    access.require_manage_people(actor)
    if not Group.objects.filter(pk=group.pk).exists():
        raise NotFound("The group was not found.")
    if group.name == ALL:
        raise Invalid(f"{ALL} is built in: it holds every active member, and cannot be changed.")


def create_group(actor: Principal, name: str) -> Group:
    with change(actor) as actor:
        access.require_manage_people(actor)
        group = Group.objects.create(name=_free_name(name))
        record(actor, "group.create", group)
    return group


def rename_group(actor: Principal, group: Group, name: str) -> None:
    with change(actor) as actor:
        _require_editable(actor, group)
        before, group.name = group.name, _free_name(name, group)
        group.save()
        record(actor, "group.rename", group, before=before)


def delete_group(actor: Principal, group: Group) -> None:
    with change(actor) as actor:
        _require_editable(actor, group)
        record(actor, "group.delete", group)
        Group.objects.filter(pk=group.pk).delete()


def _leave(user: User, group: Group) -> None:
    user.groups.remove(group)
    user.membership_ends.filter(group=group).delete()


def _is_in(user: User, group: Group) -> bool:
    return access.memberships().filter(user=user, group=group).exists()


def change_members(actor: Principal, group: Group, add: Iterable[User] = (), remove: Iterable[User] = ()) -> None:
    """Adding someone who is in the group already leaves the end of their membership as it is."""
    with change(actor) as actor:
        _require_editable(actor, group)
        for user in add:
            if not user.is_current:
                raise Invalid(f"{user} is deactivated.")
            if not _is_in(user, group):
                user.membership_ends.filter(group=group).delete()
                user.groups.add(group)
                record(actor, "group.add_member", group, member=user.email)
        for user in remove:
            if user.groups.filter(pk=group.pk).exists():
                _leave(user, group)
                record(actor, "group.remove_member", group, member=user.email)


def set_end(actor: Principal, group: Group, user: User, ends_at: datetime | None) -> None:
    """When the member leaves the group. None for never."""
    with change(actor) as actor:
        _require_editable(actor, group)
        ends.require_future(ends_at)
        if ends_at and any(model.objects.filter(group=group).exists() for model in (MappedGroup, ScimGroup)):
            raise Invalid(
                f"The identity provider fills {group}, and would add them again. Give a grant an end instead."
            )
        if not _is_in(user, group):
            raise NotFound(f"{user} is not in {group}.")
        current = user.membership_ends.filter(group=group)
        if ends_at != current.values_list("at", flat=True).first():
            current.delete()
            if ends_at:
                user.membership_ends.create(group=group, at=ends_at)
            record(actor, "group.set_end", group, member=user.email, until=ends_at.isoformat() if ends_at else "never")


def remove_ended(actor: Principal) -> None:
    """Those memberships give nothing already. This takes their rows away, and records it."""
    for end in MembershipEnd.objects.filter(at__lte=timezone.now()).select_related("user", "group"):
        _leave(end.user, end.group)
        record(actor, "group.end_member", end.group, member=end.user.email, until=end.at.isoformat())
