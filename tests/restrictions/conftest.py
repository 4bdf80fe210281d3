import pytest

from tests.restrictions.helpers import CUSTOMERS
from tests.support import load


@pytest.fixture
def customers(db):
    """The pay of each customer is a value that must never reach someone for whom it is hidden."""
    return load("crm.customers", CUSTOMERS)
