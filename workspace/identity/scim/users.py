"""Members as SCIM users."""

import secrets
from contextlib import suppress

from django.db.models import Q, QuerySet
from scim2_models import Meta, NotFoundException, UniquenessException

from workspace import access
from workspace.access import Principal
from workspace.access import sign_in as rules
from workspace.actions import groups, links, members, sign_in
from workspace.actions.base import clean_line, record
from workspace.errors import Invalid
from workspace.models import ALL, Role, ScimUser, User

from . import schema

_NO_MAIL = "scim.invalid"  # the domain of members who have no address


def rows() -> QuerySet[User]:
    """Also those whom the provider did not add, so that it can match them, and deactivate them when they leave."""
    return User.objects.exclude(scim__deleted=True, is_active=False).select_related("scim").order_by("pk")


def having(attribute: str, value: str) -> QuerySet[User] | None:
    """The rows with this value, or None if no index has the attribute."""
    if attribute == "username":
        return rows().filter(Q(scim__user_name=value.lower()) | Q(scim=None, email=value.lower()))
    return rows().filter(scim__external_id=value) if attribute == "externalid" and value else None


def find(resource_id: str | None) -> User:
    if user := rows().filter(pk=schema.number_in(resource_id, "user")).first():
        return user
    raise NotFoundException(detail="There is no such user.")


def show(user: User) -> schema.User:
    if hasattr(user, "scim"):
        shown = schema.User.model_validate(user.scim.sent)
        if shown.active is not None:
            shown.active = user.is_current
    else:
        email = schema.Email(value=user.email, type="work", primary=True)
        shown = schema.User(user_name=user.email, display_name=user.name or None, emails=[email])
        shown.active = user.is_current
    shown.id, shown.meta = f"user-{user.pk}", Meta(resource_type="User", created=user.joined_at)
    return shown


def _address(given: schema.User) -> str | None:
    """The primary email, or else the work one, any other, or the user name."""
    emails = sorted(given.emails or [], key=lambda email: (not email.primary, email.type != "work"))
    for candidate in [*(email.value for email in emails), given.user_name]:
        with suppress(Invalid):
            return members.clean_email(candidate or "")
    return None


def _full_name(given: schema.User) -> str:
    if given.display_name or given.name is None:
        return given.display_name or ""
    return given.name.formatted or f"{given.name.given_name or ''} {given.name.family_name or ''}"


def _free_user_name(given: schema.User, user: User | None) -> str:
    name = given.user_name or ""
    clean_line(name, "userName", 254)
    if not name.isprintable() or len(name.lower()) > 254:
        raise Invalid("userName must be 1 to 254 printable characters.")
    holders = having("username", name)
    is_new = user is None or name.lower() != (show(user).user_name or "").lower()
    is_leaving = user is not None and given.active is False  # a clash must never keep a leaver in
    if is_new and not is_leaving and holders and list(holders) != [user]:
        raise UniquenessException(detail=f"There is already a user named {name}.")
    return name.lower()


def _release(actor: Principal, email: str) -> None:
    """Whoever gets a deleted user's address is someone new, and must not inherit their grants."""
    if former := User.objects.filter(email=email, scim__deleted=True, is_active=False).first():
        sign_in.set_email(actor, former, f"deleted-{secrets.token_hex(8)}@{_NO_MAIL}")


def _add(actor: Principal, email: str) -> User:
    """An open invitation gives its groups and a guest's end, but not its role: SCIM gives none."""
    invitation = links.invitation_for(email)
    if invitation is None:
        return members.add_member(actor, email)
    invitation.role = Role.MEMBER
    user = links.admit(invitation)
    invitation.delete()
    return user


def create(actor: Principal, given: schema.User) -> User:
    """A member who was here first, under another user name, is taken over."""
    _free_user_name(given, None)
    email = _address(given) or f"{secrets.token_hex(8)}@{_NO_MAIL}"
    _release(actor, email)
    user = User.objects.filter(email=email).first()
    if user and hasattr(user, "scim"):
        raise UniquenessException(detail=f"There is already a user with the address {email}.")
    if given.active is None:
        given = given.model_copy(update={"active": True})
    user = user or _add(actor, email)
    update(actor, user, given)
    return user


def update(actor: Principal, user: User, given: schema.User) -> None:
    kept = ScimUser.objects.filter(user=user).first() or ScimUser(user=user)
    kept.user_name = _free_user_name(given, user)
    kept.external_id = clean_line(given.external_id or "", "externalId", 254, required=False)
    kept.sent = given.model_dump(exclude={"id", "meta"})
    kept.deleted = False
    email = _address(given)
    if email and email != user.email and rules.scim_may_readdress(user):
        _release(actor, email)
        if not User.objects.filter(email=email).exists():
            sign_in.set_email(actor, user, email)
        elif given.active is not False:  # a leaver's address often passes to a colleague, and they must still leave
            raise UniquenessException(detail=f"There is already a user with the address {email}.")
    sign_in.set_name(actor, user, _full_name(given))
    if given.active is False and user.is_current:
        members.set_active(actor, user, False)
        kept.deactivation = user.sign_outs
    elif given.active and not user.is_active and kept.deactivation == user.sign_outs:
        _bring_back(actor, user)
    kept.save()


def _bring_back(actor: Principal, user: User) -> None:
    """As a plain member, because SCIM gives no role. A guest whose time ran out meanwhile stays out."""
    user.is_active = True
    if user.is_current:
        members.set_role(actor, user, Role.MEMBER)
        members.set_active(actor, user, True)


def delete(actor: Principal, user: User) -> None:
    """The row stays, deactivated, for the activity log and for what they made."""
    sent = show(user).model_dump(exclude={"id", "meta"})
    members.set_active(actor, user, False)
    for group in access.groups().filter(user=user).exclude(name=ALL):
        groups.change_members(actor, group, remove=[user])
    sign_in.untie(actor, user)
    state = {"deleted": True, "deactivation": None}
    ScimUser.objects.update_or_create(state, state | {"user_name": user.email, "sent": sent}, user=user)
    record(actor, "member.delete", user)
