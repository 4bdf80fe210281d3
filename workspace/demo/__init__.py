"""`runmcp --demo`: a small generated company that sells coffee gear."""

import io
import secrets
from typing import NamedTuple

from workspace import access
from workspace.access import Principal, restrictions
from workspace.actions import attributes, catalog, context, grants, groups, members, settings, tokens, volumes
from workspace.actions.base import change
from workspace.lakehouse.slices.masks import Mask
from workspace.models import Layer, Level, Role, User

from . import tables, trusted

OWNER, ANALYST, FINANCE, CONTRACTOR = (f"{who}@example.com" for who in ("owner", "analyst", "finance", "contractor"))
REGIONAL = "regional@example.com"
OTHERS = [ANALYST, FINANCE, CONTRACTOR, REGIONAL]

_LAYERS = {
    "raw": "Data as it arrives from the shop and the back office.",
    "trusted": "Cleaned and joined tables. Start here.",
    "service": "Small tables that feed reports.",
}
_FILES = {
    "wholesale-terms.md": "# Wholesale terms\n\nPayment is due within 30 days. Returns are taken for 60 days.\n",
    "carrier-agreement.txt": "Parcels arrive within three working days, or the freight is refunded.\n",
}
_DEFINITIONS = """\
## Revenue

Revenue is the sum of `total` in @table::raw.orders where `status` is `paid`. Open and refunded orders do not count.

## Active customer

A customer is active when their `last_order_date` in @table::trusted.customer_orders is within 90 days.
"""
_GROUPS = {"Analysts": [ANALYST, FINANCE], "Finance": [FINANCE], "Regional sales": [REGIONAL]}
_GRANTS = [
    ("All", Level.VIEWER, "service"),
    ("Analysts", Level.EDITOR, "trusted"),
    *(("Analysts", Level.VIEWER, f"raw.{name}") for name in ("customers", "products", "orders", "order_items")),
    ("Analysts", Level.VIEWER, "raw/contracts"),
    ("Finance", Level.MANAGER, "raw"),
    (CONTRACTOR, Level.VIEWER, "trusted.customer_orders"),
]


class Demo(NamedTuple):
    password: str
    token: str


def is_empty() -> bool:
    return not (User.objects.exists() or Layer.objects.exists())


def _restrict_regional_sales(actor: Principal, member: User) -> None:
    customers = access.get_table(actor, "raw.customers")
    own_country = restrictions.make(customers, "country = :country", [("email", Mask.DOMAIN)])
    grants.set_grant(actor, customers, access.get_group("Regional sales"), Level.VIEWER, own_country)
    attributes.set_attribute(actor, member, "country", ["Portugal"])


def create(actor: Principal) -> Demo:
    password = secrets.token_urlsafe(12)
    hashed = members.hash_password(password)
    with change(actor) as actor:
        settings.change_settings(actor, name="Demo Coffee Co.")
        people = {
            email: members.add_member(actor, email, Role.OWNER if email == OWNER else Role.MEMBER)
            for email in (OWNER, *OTHERS)
        }
        User.objects.update(password=hashed)
        for name, emails in _GROUPS.items():
            groups.change_members(actor, groups.create_group(actor, name), add=[people[one] for one in emails])
        for name, description in _LAYERS.items():
            catalog.create_layer(actor, name, description)
        tables.create(actor)
        volumes.create_volume(actor, "raw/contracts", "Signed terms and agreements.")
        for name, text in _FILES.items():
            volumes.add_file(actor, "raw/contracts", name, io.BytesIO(text.encode()))
    trusted.create(access.for_user(people[OWNER], actor.via))
    with change(actor) as actor:
        for holder, level, resource in _GRANTS:
            grantee = people.get(holder) or access.get_group(holder)
            grants.set_grant(actor, access.get_resource(actor, resource), grantee, level)
        _restrict_regional_sales(actor, people[REGIONAL])
        context.create_document(actor, "Business definitions", _DEFINITIONS)
        _, token = tokens.create_token(actor, people[ANALYST], "Demo agent")
    return Demo(password, token)
