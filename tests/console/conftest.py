import pytest

from tests.restrictions.helpers import CUSTOMERS, restrict
from tests.support import grant, load


@pytest.fixture
def limited(people, data):
    """The member reads raw.orders, and the EU customers with no pay and with masked emails. raw.salaries is hidden."""
    load("crm.customers", CUSTOMERS)
    grant(people.member, "viewer", "raw.orders")
    restrict(people.member, "crm.customers", "region = 'EU'", pay="hidden", email="domain")
    return people.member
