"""Members' attributes, which row filters compare columns with."""

import re
from collections.abc import Iterable

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse.names import is_text
from workspace.models import User

from .base import change, record

MAX_ATTRIBUTES = 50
MAX_VALUES = 1000
MAX_LENGTH = 300


def clean_name(name: str) -> str:
    name = name.strip().removeprefix(":").lower()
    if not re.fullmatch(r"[a-z_][a-z0-9_]{0,63}", name):
        raise Invalid(f"{name[:100]!r} cannot name an attribute: use up to 64 letters, digits and underscores.")
    if name == "email":
        raise Invalid("The attribute email is built in: it is always the member's address.")
    return name


def _clean_values(values: Iterable[str]) -> list[str]:
    distinct = list(dict.fromkeys(value.strip() for value in values))
    if len(distinct) > MAX_VALUES:
        raise Invalid(f"An attribute has at most {MAX_VALUES:,} values.")
    if not all(0 < len(value) <= MAX_LENGTH and is_text(value) and len(value.splitlines()) == 1 for value in distinct):
        raise Invalid(f"Each value must be one line of 1 to {MAX_LENGTH} characters.")
    return distinct


def set_attribute(actor: Principal, user: User, name: str, values: Iterable[str]) -> None:
    """With no values, remove it."""
    with change(actor) as actor:
        access.require_manage_people(actor)
        name, values = clean_name(name), _clean_values(values)
        user.refresh_from_db()
        before = user.attributes.get(name, [])
        if values == before:
            return
        attributes = {key: held for key, held in (user.attributes | {name: values}).items() if held}
        if len(attributes) > MAX_ATTRIBUTES:
            raise Invalid(f"A member has at most {MAX_ATTRIBUTES} attributes.")
        user.attributes = attributes
        user.save(update_fields=["attributes"])
        record(actor, "member.attribute", user, name=name, before=before, after=values)
