"""Who may sign in and how, and who may change that."""

from workspace.errors import Forbidden, Unauthenticated
from workspace.models import Link, Role, ScimToken, SecondFactor, SignInPolicy, User

from .bearer import checksum
from .principal import Principal
from .rules import require_manage_people, require_owner, require_person


def require_change_sign_in(principal: Principal) -> None:
    """These settings and SCIM tokens reach owners too, whom an admin may not touch."""
    require_person(principal)
    require_owner(principal)


def require_reset(principal: Principal, user: User) -> None:
    require_manage_people(principal, user.role)
    if principal.user == user:
        raise Forbidden("Your own second factor changes only with a code. Ask another owner, or the operator.")


def require_current(user: User) -> None:
    if not user.is_current:
        raise Forbidden("This account is deactivated.")


def require_passwords() -> None:
    if not SignInPolicy.get().passwords:
        raise Forbidden("Passwords are turned off in this workspace. Use single sign-on.")


def require_usable_link(link: Link) -> None:
    """With passwords off, only the operator's set-up and reset links work: they are the way back in."""
    if link.made_by or link.purpose == Link.Purpose.INVITE:
        require_passwords()


def has_second_factor(user: User) -> bool:
    return SecondFactor.objects.filter(user=user).exists()


def needs_second_factor(user: User) -> bool:
    return has_second_factor(user) or SignInPolicy.get().require_second_factor


def require_allowed_domain(policy: SignInPolicy, email: str) -> None:
    domain = email.rpartition("@")[2]
    if policy.allowed_domains and domain not in policy.allowed_domains:
        raise Forbidden(f"Addresses at {domain} cannot use single sign-on here.")


def claimed_role(user: User, in_admin_group: bool) -> str:
    """Claims never make or unmake an owner, nor demote the last person who can run the workspace."""
    if user.role == Role.OWNER:
        return Role.OWNER
    if in_admin_group:
        return Role.ADMIN
    others = User.objects.exclude(role=Role.MEMBER).exclude(pk=user.pk)
    return Role.MEMBER if any(other.is_current for other in others) else user.role


def scim_may_readdress(user: User) -> bool:
    """Whoever reads a member's mail can take their place, so a new address would hand their role to someone."""
    return user.role == Role.MEMBER


def scim_token(secret: str) -> ScimToken:
    if secret.isascii() and (token := ScimToken.objects.filter(checksum=checksum(secret)).first()):
        return token
    raise Unauthenticated("Send a SCIM token in the Authorization header, as: Bearer <token>.")
