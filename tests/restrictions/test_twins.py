"""Two workspaces that differ only in what is kept from a caller give that caller the same replies."""

import re

from django.test import Client

from tests import databases
from tests.pipelines.helpers import run
from tests.restrictions.helpers import restrict, set_attribute
from tests.support import add_group, add_user, connect, grant, load, new_token
from tests.views import cast
from workspace import access
from workspace.actions import catalog, runs
from workspace.models import Token, Workspace
from workspace.models.pipelines import Pipeline, Run

# The caller sees the rows of one city, and their own. `pay` is hidden, `grade` is null, and `note` is null but in their own.
SEEN = """select range as id, 'Porto' as city, 'rep' || (range % 40) || '@example.com' as rep, 'Kettle' as product,
    {pay} as pay, {grade} as grade, case when range % 40 = 0 then 'mine' else {note} end as note from range(0, 400, 2)"""
FIRST = SEEN.format(pay="918273", grade="'gold'", note="'Zanzibar'")
SECOND = f"""{SEEN.format(pay="(range * 7919)::int", grade="null::varchar", note="md5(range::varchar)")}
    union all select range, 'Lisbon', 'boss@example.com', 'Yacht', 564738, 'silver', 'Quixote' from range(1, 9000, 2)"""
SQL = [
    "from raw.orders order by id",
    "summarize raw.orders",
    "describe raw.orders",
    "select stats(columns(*)) from raw.orders limit 1",
    "explain select city, count(*) from raw.orders where id > 500 group by 1",
    "explain select max(note), min(id), count(*) from raw.orders",
    "explain from raw.orders a join raw.orders b using (id) where a.product = 'Yacht'",
    "select pay from raw.orders",
    "select pya from raw.orders",
    "select product::int from raw.orders where id % 2 = 1",
    "select error(note) from raw.orders where city <> 'Porto' or note <> 'mine'",
    "select 1 from raw.orders where product = 'yacht'",
    "select 1 from raw.orders where note = 'zanzibar'",
    "select 1 from raw.orders where product = 'kettle'",
    "pivot raw.orders on product using count(*) group by city",
    "from information_schema.columns order by all",
    "from information_schema.key_column_usage order by all",
]
QUESTIONS = [
    "orders of Yacht in Lisbon",
    "average pay by grade",
    "Zanzibar Quixote gold silver",
    "How many Kettle orders?",
]
_IDS = r"[0-9a-f]{8}-[0-9a-f-]{27}|[0-9a-f]{16,}|(?<=-)[0-9a-f]{8}\b|(?<=/)\d+(?=/)|(?<=token[=-])\d+|(?<=\"id\":)\d+|(?<=\"token\":)\d+|(?<=member=\")\d+"
_TIMES = (
    r"\d{4}-\d\d-\d\d[T ][\d:.+]+Z?|(?<=_ms[\"']:) ?\d+|\d+(\.\d+)?\s?m?s\b|(?<=,)\d+(?=\\r)|just now|\d+\sminutes? ago"
)
_SECRETS = r"(?<=csrfmiddlewaretoken\" value=\")\w+|(?<=…)\w{4}\b|(?<=\"hint\":\")\w+"


def steady(reply):
    return re.sub(f"{_IDS}|{_TIMES}|{_SECRETS}", "#", str(reply))


def gap(first, second):
    """Where two texts begin to differ."""
    at = next((at for at, pair in enumerate(zip(first, second, strict=False)) if pair[0] != pair[1]), 0)
    return first[max(0, at - 100) : at + 60], second[at : at + 60]


def build(rows):
    world = cast.build()
    operator, user = access.operator(), add_user("rep0")
    Workspace.objects.update(mask_key="the same")
    orders = load("raw.orders", f"from ({rows}) order by id")
    catalog.describe(operator, orders, None, {"pay": "What the rep earns"})
    catalog.set_keys(operator, orders, ["id", "pay"], [])
    restrict(add_group("City", user), "raw.orders", "city = :city", pay="hidden", grade="null", note="null")
    restrict(user, "raw.orders", "rep = :email", pay="hidden", grade="null")
    set_attribute(user, "city", "Porto")
    run_daily(world)
    restrict(user, "raw.daily", "id in (0, 2)")
    grant(user, "editor", str(catalog.create_layer(operator, "own")))
    return world, user


def run_daily(world):
    """An admin's pipeline, which reads all the rows, and whose output the caller sees some of."""
    runs.end(Run.objects.get(), Run.Status.CANCELED, "Canceled.")
    done = run(world.users["admin"], Pipeline.objects.get(slug=world.names["pipeline"]))
    world.names["run"] = done.uid
    assert done.status == Run.Status.SUCCESS


def from_tools(agent, names):
    """Every tool, with arguments chosen by their names."""
    replies = {sql: agent.call("execute_sql", sql_query=sql) for sql in SQL}
    plan = agent.ok("execute_sql", sql_query="explain analyze select max(note) from raw.orders where id > 6")
    replies["analyze"] = re.findall(r"[\d,]+ rows?|Files Read: \d+", str(plan))
    given = {"resource": "raw.orders", "table_name": "raw.orders", "pipeline": names["pipeline"], "sql_query": SQL[0]}
    given |= {"name": "Mine", "output_layer": "own", "output_table": "mine", "code": "print(1)"}
    for tool in agent.portal.call(agent.client.list_tools).tools:
        needs = tool.input_schema.get("required", [])
        for question in QUESTIONS if set(needs) - set(given) else [""]:
            arguments = {name: given.get(name, question) for name in needs}
            replies[tool.name, question] = agent.call(tool.name, **arguments)
    return replies


def from_pages_and_rest(user, names):
    client = Client(headers={"Authorization": f"Bearer {new_token(user, api_access=True)}"})
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    names = names | {"me": user.pk, "own_token": Token.objects.filter(user=user).first().pk}
    urls = [
        url for url, rules in cast.ROUTES.items() if "GET" in rules and "{upload}" not in url and "schema" not in url
    ]
    urls += ["/catalog/raw.daily/", "/mcp-server/tokens/{own_token}/", "/api/v1/access/?resource=raw.orders"]
    replies = {}
    for url in urls:
        reply = client.get(cast.fill(url, names))
        replies[url] = reply.status_code, reply.getvalue().decode()
    replies["console"] = client.post("/sql/", {"sql": SQL[1], "dialect": "duckdb"}).content.decode()
    return replies


def test_hidden_rows_and_cells_change_no_reply(server, monkeypatch):
    monkeypatch.setattr("workspace.queries.calls.TURNED_AWAY_ROWS", 1000)  # these two depend on the time
    monkeypatch.setattr("workspace.queries.rows._COUNTING_SECONDS", 120)
    monkeypatch.setattr("workspace.actions.second_factor.new_secret", lambda: "A" * 32)  # a page shows it
    found = []
    for rows in (FIRST, SECOND):
        world, user = build(rows)
        with connect(server, new_token(user)) as agent:
            replies = from_pages_and_rest(user, world.names) | from_tools(agent, world.names)
        assert len(replies[SQL[0]]["data"]) == 200 and replies["/catalog/raw.orders/?tab=preview"][0] == 200
        for place, reply in replies.items():
            assert not re.search("918273|564738|boss@|earns", str(reply)), place
        found.append({place: steady(reply) for place, reply in replies.items()})
        databases.empty()
    assert found[0].keys() == found[1].keys()
    assert {place: gap(first, found[1][place]) for place, first in found[0].items() if first != found[1][place]} == {}
