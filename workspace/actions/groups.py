"""Groups and who is in them."""

from collections.abc import Iterable

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid, NotFound
from workspace.models import ALL, Group, User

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


def change_members(actor: Principal, group: Group, add: Iterable[User] = (), remove: Iterable[User] = ()) -> None:
    with change(actor) as actor:
        _require_editable(actor, group)
        for user in add:
            if not user.is_active:
                raise Invalid(f"{user} is deactivated.")
            if not user.groups.filter(pk=group.pk).exists():
                user.groups.add(group)
                record(actor, "group.add_member", group, member=user.email)
        for user in remove:
            if user.groups.filter(pk=group.pk).exists():
                user.groups.remove(group)
                record(actor, "group.remove_member", group, member=user.email)
