"""Two states of a workspace that differ only in what a member cannot see give that member the same replies."""

import json

from mcpserver.tools import TOOLS
from tests import support
from tests.restrictions.helpers import restrict
from workspace import access
from workspace.actions import catalog

CLIENTS = """from (values (1, 'EU', 'Aurora Labs', 'ana@eu.example', 'gold', 'pt', 7),
    (2, 'EU', 'Nordlicht', 'nils@eu.example', 'iron', 'de', 8), (3, 'EU', 'Aurora Foods', 'eva@eu.example', 'gold', 'fr', 7){})
    t(id, region, name, email, grade, {}, depot_id)"""
CALLS = [
    *(
        (tool, {"question": question})
        for tool in ("get_relevant_tables_ddl", "generate_sql")
        for question in (
            "How many clients are there?",
            "How many deals does Nordlicht have?",
            "How many Borealis deals are there?",
            "How many platinum clients?",
            "Total sales of Aurora Labs Zephyr",
            "Who is zed@eu.example?",
            "homeland and zebra of each depot",
        )
    ),
    ("get_relevant_tables_ddl", {"selected_tables": ["raw.clients", "raw.deals", "raw.lands", "raw.depots"]}),
    *(
        ("search_values", {"text": text})
        for text in ("borealis", "Borealys", "aurora", "platinum", "zed", "gold", "pt")
    ),
    ("search_values", {"text": "borealis", "tables": ["raw.clients"]}),
    *(
        ("execute_sql", {"sql_query": f"SELECT id FROM raw.clients WHERE {test}"})
        for test in ("name = 'borealis'", "name = 'nordlicht'", "grade = 'Platinum'", "region = 'us'", "email = 'zed'")
    ),
]


def replies(user):
    principal = access.for_user(user)
    found = [TOOLS[tool](principal, arguments) for tool, arguments in CALLS]
    return [{key: value for key, value in one.items() if key != "execution_time_ms"} for one in found]


def test_hidden_tables_rows_columns_and_masked_values_change_no_match_rank_profile_key_or_hint(people):
    operator = access.operator()
    support.load("raw.deals", "from (values (1, 1, 10), (2, 2, 20), (3, 2, 30), (4, 9, 5)) t(id, client_id, total)")
    support.load("raw.lands", "from (values ('pt'), ('de'), ('fr')) t(code)")
    support.load("raw.depots", "from (values (7), (8)) t(id)")
    support.load("raw.clients", CLIENTS.format("", "homeland"))
    for name in ("deals", "lands", "depots"):
        support.grant(people.member, "viewer", f"raw.{name}")
    masks = {"email": "domain", "grade": "null", "homeland": "hidden", "depot_id": "null"}
    restrict(people.member, "raw.clients", "region = 'EU'", **masks)
    whole, seen = replies(people.owner), replies(people.member)

    more = ", (9, 'US', 'Borealis', 'bo@us.example', 'platinum', 'pt', 8), (9, 'US', 'Nordlicht', NULL, NULL, NULL, 7)"
    changed = CLIENTS.format(more, "homeland").replace("ana@", "zed@").replace("iron", "platinum")
    clients = support.load("raw.clients", changed)
    catalog.describe(operator, clients, columns={"homeland": "The zebra of each depot."})
    support.load("raw.client", "from (values (1, 'Aurora Labs Zephyr'), (2, 'Borealis'), (9, 'Nordlicht')) t(id, name)")
    deals, depots = (access.get_table(operator, name) for name in ("deals", "depots"))
    catalog.set_keys(operator, deals, [], [(["client_id"], access.get_table(operator, "raw.client"), ["id"])])
    catalog.set_keys(operator, clients, [], [(["depot_id"], depots, ["id"])])

    assert "Borealis" not in json.dumps(whole).replace("'Borealis'", "")
    assert '"value": "Borealis"' in json.dumps(replies(people.owner))
    assert replies(people.member) == seen
    text = json.dumps(seen)
    for shown in ('"value": "Nordlicht"', "3 rows. Restricted", "raw.deals.client_id = raw.clients.id /* inferred */"):
        assert shown in text
    for hidden in ("homeland VARCHAR", "gold", "ana@", "raw.clients (depot_id)"):
        assert hidden in json.dumps(whole) and hidden not in text
