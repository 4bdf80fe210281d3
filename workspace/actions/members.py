"""Members and their roles."""

from datetime import datetime

from django.contrib.auth import password_validation
from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db.models import Q
from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.access.people import link_holds
from workspace.errors import Invalid
from workspace.models import Link, Role, User

from . import ends
from .base import change, clean_line, record


def clean_email(email: str) -> str:
    email = User.normalize_username(email)
    try:
        validate_email(email if len(email) <= 254 and email.isprintable() else "")
    except ValidationError:
        raise Invalid(f"{email[:300]!r} is not an email address.") from None
    return email


def clean_role(role: str) -> str:
    if role not in Role.values:
        raise Invalid(f"The role must be one of: {', '.join(Role.values)}.")
    return role


def hash_password(password: str | None) -> str:
    """Slow on purpose, so call it before taking the lock. None gives a hash that no password matches."""
    if password is not None:
        try:
            password_validation.validate_password(password)
        except ValidationError as error:
            raise Invalid(" ".join(error.messages)) from None
    return make_password(password)


def require_new(email: str) -> None:
    if known := User.objects.filter(email=email).first():
        raise Invalid(f"{known} is already a member{'' if known.is_active else ', but deactivated'}.")


def add_member(
    actor: Principal, email: str, role: str = Role.MEMBER, password: str | None = None, name: str = ""
) -> User:
    user = User(email=clean_email(email), role=clean_role(role), password=hash_password(password))
    user.name = clean_line(name, "The name", 150, required=False)
    with change(actor) as actor:
        access.require_manage_people(actor, role)
        require_new(user.email)
        user.save()
        record(actor, "member.add", user, role=role)
    return user


def _keep_an_owner(leaving: User) -> None:
    owners = User.objects.filter(role=Role.OWNER, is_active=True)
    if list(owners[:2]) == [leaving]:
        raise Invalid(f"{leaving} is the last owner. Make someone else an owner first.")


def _end_dead_links(actor: Principal, user: User) -> None:
    """Of the links made by the user or for them. Left in place, one would work again after another change of role."""
    for link in Link.objects.filter(Q(email=user.email) | Q(made_by=user), expires_at__gt=timezone.now()):
        if not link_holds(link):
            record(actor, "member.end_link", link.email, purpose=link.purpose, made_by=str(link.made_by))
            link.delete()


def set_role(actor: Principal, user: User, role: str) -> None:
    with change(actor) as actor:
        user.refresh_from_db()
        access.require_manage_people(actor, user.role, clean_role(role))
        if role == Role.OWNER and user.ends_at:
            raise Invalid(f"{user} is a guest with an end, and so cannot be an owner. Take the end away first.")
        if role != user.role:
            _keep_an_owner(user)
            _end_dead_links(actor, user)  # 0.1.0 kept them
            record(actor, "member.role", user, before=user.role, after=role)
            user.role = role
            user.save(update_fields=["role"])
            _end_dead_links(actor, user)


def on_return(user: User) -> str:
    """What to tell whoever reactivates a guest whose time has run out. Empty for anyone else."""
    if user.ends_at and user.ends_at <= timezone.now():
        return f"{user} was a guest{ends.until(user.ends_at)}, and has no end once reactivated. Set a new one."
    return ""


def set_active(actor: Principal, user: User, active: bool) -> None:
    """Grants and groups are kept for a return. Tokens, sessions and links end for good."""
    with change(actor) as actor:
        user.refresh_from_db()
        access.require_manage_people(actor, user.role)
        if active and user.is_active and not user.is_current:
            set_active(actor, user, False)  # their tokens ended with them
        if active == user.is_active:
            return
        if not active:
            _keep_an_owner(user)
            user.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())
            Link.objects.filter(Q(email=user.email) | Q(made_by=user)).delete()
            user.sign_outs += 1
        user.is_active = active
        detail = {}
        if active and user.ends_at and not user.is_current:
            detail["until_before"], user.ends_at = user.ends_at.isoformat(), None
        user.save(update_fields=["is_active", "sign_outs", "ends_at"])
        record(actor, "member.reactivate" if active else "member.deactivate", user, **detail)


def clean_budget(daily_mb: int | None) -> int | None:
    if daily_mb is not None and not 1 <= daily_mb <= 10**9:
        raise Invalid("A daily budget must be between 1 and 1,000,000,000 MB.")
    return daily_mb


def set_budget(actor: Principal, user: User, daily_mb: int | None) -> None:
    with change(actor) as actor:
        user.refresh_from_db()
        access.require_limit_member(actor, user)
        if clean_budget(daily_mb) != user.daily_mb:
            record(actor, "member.budget", user, before=user.daily_mb, after=daily_mb)
            user.daily_mb = daily_mb
            user.save(update_fields=["daily_mb"])


def require_guest_role(role: str, ends_at: datetime | None) -> None:
    ends.require_future(ends_at)
    if ends_at and role == Role.OWNER:
        raise Invalid("An owner cannot have an end: the workspace could be left with none.")


def set_end(actor: Principal, user: User, ends_at: datetime | None) -> None:
    """Make the member a guest, who is deactivated at that time. None for never."""
    with change(actor) as actor:
        user.refresh_from_db()
        access.require_limit_member(actor, user)
        if ends_at == user.ends_at:
            return
        require_guest_role(user.role, ends_at)
        if not user.is_current:
            raise Invalid(f"{user} is deactivated. Reactivate them first.")
        record(actor, "member.set_end", user, until=ends_at.isoformat() if ends_at else "never")
        user.ends_at = ends_at
        user.save(update_fields=["ends_at"])
