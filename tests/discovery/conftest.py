from functools import partial

import pytest

from mcpserver.tools import TOOLS
from tests import support
from workspace import access, queries
from workspace.actions import catalog

SHOP = {
    "Band": "from (values (1, 'AC/DC'), (2, 'Metallica'), (3, 'Motörhead'), (4, 'The Who')) t(BandId, Name)",
    "Disc": "select i as DiscId, 'Volume ' || i as Title, 1 + i % 4 as BandId from range(8) t(i)",
    "Song": """select i as SongId, 'Tune ' || i as Name, i % 8 as DiscId, if(i < 2, 'Metallica', 'Anonymous') as Writer,
        0.99 as UnitPrice from range(40) t(i)""",
    "Bill Line": "select i as LineId, i % 10 as BillId, i % 40 as SongId, 0.99 as UnitPrice, 1 as Quantity from range(60) t(i)",
    "Bill": "select i as BillId, 1 + i % 3 as BuyerId, ['Chile', 'Peru'][1 + i % 2] as BillingCountry, 5.94 as Total from range(10) t(i)",
    "Buyer": """from (values (1, 'Helena', 'Holý', 'Chile', 'Embraer - Empresa Brasileira'), (2, 'Helena', 'Reis', 'Peru', NULL),
        (3, 'Rui', 'Sá', 'Peru', NULL)) t(BuyerId, FirstName, LastName, Country, Company)""",
}
SHOP_KEYS = {"Disc": ["Band"], "Song": ["Disc"], "Bill Line": ["Bill", "Song"], "Bill": ["Buyer"]}
AIR = {  # with no declared key
    "airports": "from (values ('JFK', 'Kennedy'), ('LGA', 'La Guardia'), ('EWR', 'Newark'), ('SFO', 'San Francisco')) t(faa, name)",
    "planes": "select 'N' || i as tailnum, ['BOEING', 'AIRBUS', 'AIRBUS INDUSTRIE'][1 + i % 3] as maker from range(9) t(i)",
    "flights": """select 2013 as year, 1 + i % 2 as month, 1 + i % 5 as day, 'N' || i % 10 as tailnum,
        ['JFK', 'LGA', 'EWR'][1 + i % 3] as origin from range(30) t(i)""",
    "sales": "select i as id, 'Kiosk ' || i as outlet from range(3) t(i)",
}


@pytest.fixture
def call(db):
    """`call(tool, **arguments)` runs a tool in this process, as the operator or as the user `by`."""

    def run(tool, by=None, **arguments):
        principal = access.for_user(by) if by else access.operator()
        with queries.audited(principal, tool):
            return TOOLS[tool](principal, arguments)

    return run


@pytest.fixture
def search(call):
    return partial(call, "get_relevant_tables_ddl")


@pytest.fixture
def shop_and_air(db):
    tables = {name: support.load(f"shop.{name}", sql) for name, sql in SHOP.items()}
    for name, targets in SHOP_KEYS.items():
        keys = [([f"{target}Id"], tables[target], [f"{target}Id"]) for target in targets]
        catalog.set_keys(access.operator(), tables[name], [], keys)
    for name, sql in AIR.items():
        support.load(f"air.{name}", sql)
