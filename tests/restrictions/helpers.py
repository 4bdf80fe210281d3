"""Restricted grants, made as the operator."""

from workspace import access, queries
from workspace.access import restrictions
from workspace.actions import attributes, grants
from workspace.models import Level, User

CUSTOMERS = """from (values
    (1, 'Ana', 'ana@example.com', 'EU', 'member@example.com', date '1990-05-17', 918273),
    (2, 'Bo', 'bo@example.org', 'US', 'other@example.com', date '1985-11-02', 564738),
    (3, 'Cy', null, 'EU', 'other@example.com', null, 102938),
    (4, 'Di', 'not an address', null, null, date '2001-01-31', 475869)
) t(id, name, email, region, owner, born, pay)"""


def restrict(holder, name, rows="", actor=None, **masks):
    actor = actor or access.operator()
    table = access.get_table(access.operator(), name)
    chosen = [(column, restrictions.parse_mask(kind)) for column, kind in masks.items()]
    grants.set_grant(actor, table, holder, Level.VIEWER, restrictions.make(table, rows, chosen))


def set_attribute(user, name, *values):
    attributes.set_attribute(access.operator(), user, name, values)


def principal(who):
    """Of a user, as they are now, or of a token's secret."""
    return access.for_user(who).refreshed() if isinstance(who, User) else access.authenticate(who)


def ask(who, sql):
    return queries.execute(principal(who), sql)["data"]


def ids(who, name="crm.customers"):
    return [row[0] for row in ask(who, f"select id from {name} order by id")]
