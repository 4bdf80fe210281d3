"""From what the provider says of someone to a member: find or add them, and bring them up to date."""

import logging
from dataclasses import dataclass
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.access import sign_in as rules
from workspace.actions import attributes, groups, links, members, sign_in
from workspace.actions.base import locked, record
from workspace.errors import Forbidden, Invalid
from workspace.models import MappedGroup, SignInPolicy, User

logger = logging.getLogger(__name__)
_VERIFIED = ("email_verified", "xms_edov")  # the second is Entra's


@dataclass(frozen=True)
class Claims:
    issuer: str
    id_token: dict[str, Any]
    user_info: dict[str, Any]

    @property
    def subject(self) -> str:
        return self.id_token["sub"]

    @property
    def verified_email(self) -> str | None:
        """A mark counts only for the address that it came with."""
        for source in (self.id_token, self.user_info):
            is_verified = any(str(source.get(mark)).lower() in ("true", "1") for mark in _VERIFIED)
            if is_verified and isinstance(email := source.get("email"), str):
                # Normalising would turn a look-alike, which is another mailbox, into a member's address.
                return members.clean_email(email) if email.isascii() else None
        return None

    def values(self, name: str) -> list[str]:
        """A claim as a list of texts. If no claim has the whole name, dots in it lead into objects."""
        found: Any = self.user_info | self.id_token
        if name not in found and name in (found.get("_claim_names") or ()):
            raise Forbidden(f"The identity provider left out your {name}, as too many. Ask its admin to send fewer.")
        for key in [name] if name in found else name.split("."):
            found = found.get(key) if isinstance(found, dict) else None
        listed = found if isinstance(found, list) else [found]
        return [str(one).lower() if isinstance(one, bool) else str(one) for one in listed if isinstance(one, str | int)]


def member_for(claims: Claims) -> User:
    """All of it happens, or none."""
    with locked():
        actor, policy = access.operator("sso"), SignInPolicy.get()
        user = User.objects.filter(identities__issuer=claims.issuer, identities__subject=claims.subject).first()
        user = user or _first_sign_in(actor, policy, claims)
        rules.require_current(user)
        email = claims.verified_email or user.email
        rules.require_allowed_domain(policy, email)
        if not User.objects.filter(email=email).exists():
            sign_in.set_email(actor, user, email)
        elif email != user.email:
            logger.warning("%s keeps their address: the provider's, %s, is another member's.", user, email)
        sign_in.set_name(actor, user, " ".join(claims.values("name")))
        _follow_groups(actor, policy, user, claims)
        _follow_attributes(actor, policy, user, claims)
        user.refresh_from_db()
    return user


def _first_sign_in(actor: Principal, policy: SignInPolicy, claims: Claims) -> User:
    email = claims.verified_email
    if email is None:
        raise Forbidden("The identity provider has not verified your email address, so it cannot sign you in here.")
    rules.require_allowed_domain(policy, email)
    user = User.objects.filter(email=email).first() or _join(actor, policy, email)
    if user.identities.filter(issuer=claims.issuer).exists():
        raise Forbidden(f"{email} is tied to another account at the identity provider. An admin can untie it.")
    sign_in.tie(actor, user, claims.issuer, claims.subject)
    return user


def _join(actor: Principal, policy: SignInPolicy, email: str) -> User:
    if invitation := links.invitation_for(email):
        user = links.admit(invitation)
        invitation.delete()
        return user
    if policy.join_on_sign_in:
        return members.add_member(actor, email)
    raise Forbidden(f"{email} is not a member of this workspace. Ask an owner or admin for an invitation.")


def _follow_groups(actor: Principal, policy: SignInPolicy, user: User, claims: Claims) -> None:
    """A missing claim means no groups: providers leave an empty one out."""
    mappings = list(MappedGroup.objects.select_related("group"))
    claimed = claims.values(policy.groups_claim) if mappings or policy.admin_group else []
    for mapped in mappings:
        if mapped.claimed in claimed:
            groups.change_members(actor, mapped.group, add=[user])
        else:
            groups.change_members(actor, mapped.group, remove=[user])
    if policy.admin_group:
        in_admin_group = policy.admin_group in claimed
        role = rules.claimed_role(user, in_admin_group)
        members.set_role(actor, user, role)
        if role == "admin" and not in_admin_group:
            record(actor, "member.role_kept", user, reason="Nobody else could run the workspace.")


def _follow_attributes(actor: Principal, policy: SignInPolicy, user: User, claims: Claims) -> None:
    for name, claim in policy.attribute_claims.items():
        try:
            attributes.set_attribute(actor, user, name, claims.values(claim))
        except Invalid as error:  # the values from before must not go on opening rows
            logger.warning("The claim %s of %s cannot be used: %s", claim, user, error)
            attributes.set_attribute(actor, user, name, [])
