"""Single-use links: first set-up, invitations and password resets.

A link carries its maker's authority, which is checked again when it is used. An admin who has been
demoted meanwhile, or whose target has become an owner, holds a dead link, and it stays dead.
"""

import secrets
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.access.people import link_holds, link_maker
from workspace.errors import Invalid, NotFound
from workspace.models import ALL, Group, Link, Role, User

from . import groups, members
from .base import change, locked, record
from .mail import email_link

_LIFETIMES = {"setup": timedelta(days=1), "invite": timedelta(days=7), "reset": timedelta(days=1)}
_EMAIL_PAUSE = timedelta(minutes=5)
_DEAD = "This link has expired, or was already used. Ask for a new one."


def _make(purpose: str, made_by: User | None, email: str = "", role: str = Role.MEMBER) -> str:
    secret = secrets.token_hex(24)
    Link.objects.filter(purpose=purpose, email=email).delete()
    Link.objects.filter(expires_at__lt=timezone.now()).delete()
    expires_at = timezone.now() + _LIFETIMES[purpose]
    Link.objects.create(
        purpose=purpose,
        checksum=access.checksum(secret),
        email=email,
        role=role,
        made_by=made_by,
        expires_at=expires_at,
    )
    return f"{settings.NEKT_BASE_URL}/join/{secret}/"


def _has_owner() -> bool:
    return User.objects.filter(role=Role.OWNER, is_active=True).exists()


def setup_link() -> str | None:
    """The link that creates the owner, while there is none."""
    with locked():
        return None if _has_owner() else _make(Link.Purpose.SETUP, None, role=Role.OWNER)


def invitations(principal: Principal) -> QuerySet[Link]:
    access.require_admin(principal)
    return Link.objects.filter(purpose=Link.Purpose.INVITE, expires_at__gt=timezone.now())


def invite(
    actor: Principal, email: str, role: str, joining: Sequence[Group] = (), ends_at: datetime | None = None
) -> str:
    """`joining` are the groups that they will be in. With an end, they join as a guest."""
    email = members.clean_email(email)
    with change(actor) as actor:
        replaced = invitations(actor).filter(email=email).values_list("role", flat=True)
        access.require_manage_people(actor, members.clean_role(role), *replaced)
        members.require_new(email)
        members.require_guest_role(role, ends_at)
        detail = {"groups": [group.name for group in joining], "until": ends_at and ends_at.isoformat()}
        record(actor, "member.invite", email, role=role, **{key: value for key, value in detail.items() if value})
        url = _make(Link.Purpose.INVITE, actor.user, email, role)
        link = Link.objects.get(purpose=Link.Purpose.INVITE, email=email)
        link.groups.set(Group.objects.filter(pk__in=[group.pk for group in joining]).exclude(name=ALL))
        if ends_at:
            link.member_ends_at, link.expires_at = ends_at, min(ends_at, link.expires_at)
            link.save()
        return url


def invitation_for(email: str) -> Link | None:
    """The open one, if its maker could still make it."""
    link = Link.objects.filter(purpose=Link.Purpose.INVITE, email=email, expires_at__gt=timezone.now()).first()
    return link if link and link_holds(link) else None


def admit(link: Link, name: str = "", email: str = "") -> User:
    """Inside a change: add the member whom an open invitation, or the set-up link, is for."""
    maker = link_maker(link)
    user = members.add_member(maker, link.email or email, link.role, name=name)
    for group in link.groups.all():
        groups.change_members(maker, group, add=[user])
    if link.member_ends_at:
        members.set_end(maker, user, link.member_ends_at)
    return user


def send_invitation(
    actor: Principal, email: str, role: str, joining: Sequence[Group] = (), ends_at: datetime | None = None
) -> str:
    """Invite, and email the link too if email is set up."""
    link = invite(actor, email, role, joining, ends_at)
    email_link(members.clean_email(email), f"You are invited to {actor.workspace}", link)
    return link


def cancel_invitation(actor: Principal, link: Link) -> None:
    with change(actor) as actor:
        access.require_manage_people(actor, link.role)
        record(actor, "member.cancel_invitation", link.email)
        link.delete()


def reset_link(actor: Principal, user: User) -> str:
    with change(actor) as actor:
        user.refresh_from_db()
        access.require_manage_people(actor, user.role)
        if not user.is_current:
            raise Invalid(f"{user} is deactivated.")
        record(actor, "member.reset_link", user)
        return _make(Link.Purpose.RESET, actor.user, user.email)


def own_reset_link(email: str) -> str | None:
    """For sending to that address. None if it is no member's, or was sent a link a moment ago."""
    with locked():
        user = User.objects.filter(email=User.normalize_username(email), is_active=True).first()
        recent = Link.objects.filter(purpose=Link.Purpose.RESET, created_at__gt=timezone.now() - _EMAIL_PAUSE)
        if user is None or recent.filter(email=user.email).exists():
            return None
        # With a password, they would no longer pass the provider's checks at each sign-in.
        if not user.has_usable_password() and (user.identities.exists() or hasattr(user, "scim")):
            return None
        return _make(Link.Purpose.RESET, user, user.email)


def open_link(secret: str) -> Link:
    link = Link.objects.filter(checksum=access.checksum(secret), expires_at__gt=timezone.now()).first()
    if link is None or (link.purpose == Link.Purpose.SETUP and _has_owner()) or not link_holds(link):
        raise NotFound(_DEAD)
    return link


def use_link(secret: str, password: str, name: str = "", email: str = "") -> User:
    """`email` counts only for the set-up link, which has none of its own."""
    hashed = members.hash_password(password)
    with locked():
        link = open_link(secret)
        is_reset = link.purpose == Link.Purpose.RESET
        user = User.objects.get(email=link.email) if is_reset else admit(link, name, email)
        link.delete()
        set_password(access.for_user(user), hashed)
    user.refresh_from_db()
    return user


def set_password(actor: Principal, hashed: str) -> None:
    """The actor's own. It ends their other sessions, and any link that could set another."""
    with change(actor) as actor:
        assert actor.user
        User.objects.filter(pk=actor.user.pk).update(password=hashed)
        Link.objects.filter(email=actor.user.email).delete()
        record(actor, "member.password", actor.user)
