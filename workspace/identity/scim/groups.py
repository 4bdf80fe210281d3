"""Groups as SCIM groups. All is not among them."""

from django.db.models import QuerySet
from scim2_models import Meta, NotFoundException, UniquenessException

from workspace import access
from workspace.access import Principal
from workspace.actions import groups
from workspace.actions.base import clean_line
from workspace.models import ALL, Group, ScimGroup

from . import schema, users


def rows() -> QuerySet[Group]:
    return Group.objects.exclude(name=ALL).select_related("scim").order_by("pk")


def having(attribute: str, value: str) -> QuerySet[Group] | None:
    """The rows with this value, or None if no index has the attribute."""
    if attribute == "displayname":
        group = access.find_group(" ".join(value.split()))
        return rows().filter(pk=group.pk if group else 0)
    return rows().filter(scim__external_id=value) if attribute == "externalid" else None


def find(resource_id: str | None) -> Group:
    if group := rows().filter(pk=schema.number_in(resource_id, "group")).first():
        return group
    raise NotFoundException(detail="There is no such group.")


def _member_ids(group: Group) -> set[int]:
    return set(access.memberships().filter(group=group).values_list("user", flat=True))


def show(group: Group) -> schema.Group:
    listed = [{"value": f"user-{pk}", "$ref": f"Users/user-{pk}"} for pk in sorted(_member_ids(group))]
    return schema.Group(
        id=f"group-{group.pk}",
        external_id=group.scim.external_id if hasattr(group, "scim") else None,
        display_name=group.name,
        members=[schema.Member.model_validate(one) for one in listed] or None,
        meta=Meta(resource_type="Group"),
    )


def _free_name(given: schema.Group, group: Group | None) -> str:
    name = clean_line(given.display_name or "", "displayName", 150)
    if access.find_group(name) not in (None, group):
        raise UniquenessException(detail=f"There is already a group named {name}.")
    return name


def create(actor: Principal, given: schema.Group) -> Group:
    group = groups.create_group(actor, _free_name(given, None))
    update(actor, group, given)
    return group


def update(actor: Principal, group: Group, given: schema.Group) -> None:
    """Who cannot be added is passed over, because an error would also hold up the removals that came with them."""
    if (name := _free_name(given, group)) != group.name:
        groups.rename_group(actor, group, name)
    ScimGroup.objects.filter(group=group).delete()
    if given.external_id:
        ScimGroup.objects.create(group_id=group.pk, external_id=clean_line(given.external_id, "externalId", 254))
    wanted, held = {schema.number_in(member.value, "user") for member in given.members or []}, _member_ids(group)
    joining = [user for user in users.rows().filter(pk__in=wanted - held) if user.is_current]
    groups.change_members(actor, group, joining, users.rows().filter(pk__in=held - wanted))


def delete(actor: Principal, group: Group) -> None:
    groups.delete_group(actor, group)
