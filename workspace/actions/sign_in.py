"""The sign-in settings, SCIM tokens, and members' ties to the identity provider."""

import re
import secrets
from collections.abc import Iterable, Mapping
from typing import Any

from django.conf import settings
from django.db.models import F, QuerySet

from workspace import access
from workspace.access import Principal
from workspace.access import sign_in as rules
from workspace.errors import Invalid, NotFound
from workspace.models import ALL, Identity, Link, MappedGroup, ScimToken, SignInPolicy, User

from . import attributes, members
from .base import change, clean_line, email_of, record

_DOMAIN = re.compile(r"(?=.{1,253}$)[\w-]+(\.[\w-]+)+")


def end_sessions(users: QuerySet[User]) -> None:
    users.filter(is_active=True).update(sign_outs=F("sign_outs") + 1)


def _clean_domains(domains: Iterable[str]) -> list[str]:
    cleaned = sorted({domain.strip().removeprefix("@").lower() for domain in domains})
    for domain in cleaned:
        if not _DOMAIN.fullmatch(domain):
            raise Invalid(f"{domain[:100]!r} is not a domain, such as example.com.")
    return cleaned


def _clean_attribute_claims(claims: Mapping[str, str]) -> dict[str, str]:
    if len(claims) > attributes.MAX_ATTRIBUTES:
        raise Invalid(f"A member has at most {attributes.MAX_ATTRIBUTES} attributes.")
    return {attributes.clean_name(name): clean_line(claim, "A claim's name", 200) for name, claim in claims.items()}


def _map_groups(actor: Principal, policy: SignInPolicy, mapping: Mapping[str, str]) -> None:
    before = policy.group_mapping
    wanted = {access.get_group(name): clean_line(one, "The provider's group", 200) for name, one in mapping.items()}
    if any(group.name == ALL for group in wanted):
        raise Invalid(f"{ALL} is built in: it holds every active member, and cannot be changed.")
    MappedGroup.objects.all().delete()
    MappedGroup.objects.bulk_create(MappedGroup(group=group, claimed=claimed) for group, claimed in wanted.items())
    if policy.group_mapping != before:
        record(actor, "sign_in.change", "group_mapping", before=before, after=policy.group_mapping)


def _keep_a_way_in(actor: Principal, policy: SignInPolicy, changed: Mapping[str, Any]) -> None:
    """Whoever closes a way in must have shown that the remaining one works for them."""
    if changed.get("passwords") is False and not settings.NEKT_OIDC_ISSUER:
        raise Invalid("Set up single sign-on (NEKT_OIDC_ISSUER) before turning passwords off.")
    if actor.user is None:
        return
    if changed.get("require_second_factor") and not rules.has_second_factor(actor.user):
        raise Invalid("Set up your own second factor before requiring one.")
    if not policy.passwords and {"passwords", "allowed_domains"} & set(changed):
        if not actor.user.identities.filter(issuer=settings.NEKT_OIDC_ISSUER.rstrip("/")).exists():
            raise Invalid("Sign in by single sign-on once before turning passwords off.")
        if policy.allowed_domains and actor.user.email.rpartition("@")[2] not in policy.allowed_domains:
            raise Invalid("With passwords off, the allowed domains must include your own.")


def change_policy(
    actor: Principal,
    passwords: bool | None = None,
    require_second_factor: bool | None = None,
    allowed_domains: Iterable[str] | None = None,
    join_on_sign_in: bool | None = None,
    groups_claim: str | None = None,
    admin_group: str | None = None,
    group_mapping: Mapping[str, str] | None = None,
    attribute_claims: Mapping[str, str] | None = None,
) -> None:
    """None leaves a setting as it is. Sessions that a stricter setting would not have let in end."""
    with change(actor) as actor:
        rules.require_change_sign_in(actor)
        policy = SignInPolicy.get()
        given = {
            "passwords": passwords,
            "require_second_factor": require_second_factor,
            "allowed_domains": None if allowed_domains is None else _clean_domains(allowed_domains),
            "join_on_sign_in": join_on_sign_in,
            "groups_claim": None if groups_claim is None else clean_line(groups_claim, "The groups claim", 200),
            "admin_group": admin_group and clean_line(admin_group, "The admins' group", 200, required=False),
            "attribute_claims": None if attribute_claims is None else _clean_attribute_claims(attribute_claims),
        }
        changed = {name: value for name, value in given.items() if value not in (None, getattr(policy, name))}
        for name, value in changed.items():
            record(actor, "sign_in.change", name, before=getattr(policy, name), after=value)
            setattr(policy, name, value)
        if policy.join_on_sign_in and not policy.allowed_domains:
            raise Invalid("Joining on first sign-in needs allowed domains, or anyone at the provider could join.")
        _keep_a_way_in(actor, policy, changed)
        policy.save()
        if group_mapping is not None:
            _map_groups(actor, policy, group_mapping)
        if changed.get("require_second_factor"):
            end_sessions(User.objects.filter(second_factor=None))
        if changed.get("passwords") is False:
            end_sessions(User.objects.exclude(email=email_of(actor)))
        if changed.get("allowed_domains"):
            outside = User.objects.exclude(identities=None).exclude(email=email_of(actor))
            for domain in policy.allowed_domains:
                outside = outside.exclude(email__endswith=f"@{domain}")
            end_sessions(outside)


def tie(actor: Principal, user: User, issuer: str, subject: str) -> None:
    with change(actor) as actor:
        access.require_manage_people(actor, user.role)
        Identity.objects.create(user=user, issuer=issuer, subject=subject)
        record(actor, "member.tie", user, issuer=issuer, subject=subject)


def untie(actor: Principal, user: User) -> None:
    """Their next single sign-on finds them by verified email again."""
    with change(actor) as actor:
        user.refresh_from_db()
        access.require_manage_people(actor, user.role)
        if user.identities.all().delete()[0]:
            record(actor, "member.untie", user)


def set_email(actor: Principal, user: User, email: str) -> None:
    with change(actor) as actor:
        user.refresh_from_db()
        access.require_manage_people(actor, user.role)
        before, email = user.email, members.clean_email(email)
        if email != before:
            members.require_new(email)
            Link.objects.filter(email__in=[before, email]).delete()  # a link names its member by address
            user.email = email
            user.save(update_fields=["email"])
            record(actor, "member.email", user, before=before)


def set_name(actor: Principal, user: User, name: str) -> None:
    """A provider's name for someone is cut to fit, because refusing it would also refuse what came with it."""
    name = "".join(letter for letter in " ".join(name.split()) if letter.isprintable())[:150].strip()
    with change(actor) as actor:
        access.require_manage_people(actor)
        if name and name != user.name:
            record(actor, "member.name", user, before=user.name, after=name)
            user.name = name
            user.save(update_fields=["name"])


def scim_tokens(principal: Principal) -> QuerySet[ScimToken]:
    access.require_admin(principal)
    return ScimToken.objects.all()


def create_scim_token(actor: Principal, name: str) -> tuple[ScimToken, str]:
    secret = f"nekt_scim_{secrets.token_hex(32)}"
    with change(actor) as actor:
        rules.require_change_sign_in(actor)
        name = clean_line(name, "The name", 100)
        token = ScimToken.objects.create(name=name, checksum=access.checksum(secret), made_by=email_of(actor))
        record(actor, "scim_token.create", token)
    return token, secret


def revoke_scim_token(actor: Principal, pk: int) -> None:
    with change(actor) as actor:
        rules.require_change_sign_in(actor)
        token = ScimToken.objects.filter(pk=pk).first()
        if token is None:
            raise NotFound("The SCIM token was not found.")
        record(actor, "scim_token.revoke", token)
        token.delete()
