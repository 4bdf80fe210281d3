"""Seeded SQL and arguments: no crash, no hidden value, no server path."""

import json
import random
import re

import pytest
from sqlglot.errors import SqlglotError

from mcpserver.tools import TOOLS
from tests.support import ROOT, grant
from workspace import access, queries
from workspace.errors import Refusal
from workspace.lakehouse import check, fallback
from workspace.lakehouse.fallback.words import with_plain_spaces
from workspace.models import Table, lake

HIDDEN = ("918273", "564738", "grade", "Pay within")
SOURCES = [
    *[
        "raw.orders",
        "orders",
        "RAW.Customers",
        '"raw"."orders"',
        "`raw.orders`",
        "range(3) r(id)",
        "x",
        "(values (1)) v(id)",
    ]
    * 3,
    *(
        "raw.salaries",
        "salaries",
        '"raw".SALARIES',
        "memory.raw.salaries",
        "'raw.salaries'",
        "raw/**/.salaries",
    ),
    *(
        "information_schema.columns",
        "duckdb_views()",
        "pg_settings",
        "query_table('raw.salaries')",
        "'{path}'",
    ),
]
SHAPES = [
    *["select * from {t}", "from {t}", "select {e} from {t}"] * 3,
    "select {e} from ({q}) s",
    "with x as ({q}) {q}",
    "with salaries as ({q}) {q}",
    "with recursive x as ({q} union all {q}) from x limit 5",
    "({q}) union all by name ({q})",
    "select * from {t} a left join {t} b on {e} is null",
    "select * from {t} a, lateral ({q})",
    "pivot {t} on id using count(*) order by 1",
    "from (summarize {q})",
    "from (describe {t})",
    "select 1 as id from {t} window unused as (order by {e})",
    "pivot {t} on id in ({q}) using count(*)",
    # Only DuckDB's parser reads these.
    "from (values (2), (1) order by 1 limit 1) v(n), {t}",
    "select 'a' like 'a' escape chr(33), {e} from {t}",
    "pivot {t} join (select 1 as id, 'k' as k) using (id) on k using count(*)",
    "unpivot (select {e} as a from {t}) on a into name n values v",
    "from {t} values, {t}",
    "from (table {t})",
    "from (show {t})",
]
VALUES = [
    "1",
    "id",
    "columns(*)",
    "(select count(*) from ({q}))",
    "exists ({q})",
    "error(id::varchar)",
    "current_setting('temp_directory')",
]
NOISE = [
    "'",
    '"',
    "`",
    "$$",
    "/*",
    "*/",
    "--",
    "\n",
    ";",
    "(",
    ")",
    "\\",
    "e'\\'",
    "\u00a0",
    "\u200b",
    "é",
    "explain ",
    "\r",
]
ARGUMENTS = [
    *(
        "",
        " ",
        "raw",
        "raw.orders",
        "raw.salaries",
        "raw/contracts",
        "raw/contracts/terms.txt",
        "../../secret_key",
        "/etc/passwd",
    ),
    *(
        "salaries pay",
        "select * from raw.salaries",
        "%",
        "\0",
        "'; drop table x; --",
        "{0}%s",
        "é" * 70_000,
        "[",
        "[1]",
        "²",
        "0.0",
    ),
    *(
        0,
        -1,
        1,
        2**31,
        2**80,
        1.5,
        True,
        None,
        [],
        ["raw.salaries"],
        ["raw.orders", ""],
        [None],
        [[]],
        {},
        {"a": 1},
    ),
]


def expand(chance, text, depth=0):
    def pick(slot):
        options = {
            "t": SOURCES,
            "e": VALUES[: 2 if depth > 2 else None],
            "q": SHAPES[: 2 if depth > 2 else None],
        }[slot[1]]
        return expand(chance, chance.choice(options), depth + 1)

    return re.sub(r"\{([teq])\}", pick, text)


def add_noise(chance, sql):
    for _ in range(chance.choice([0, 0, 1, 2])):
        at = chance.choice([0, *(space.start() for space in re.finditer(" ", sql))])
        sql = sql[:at] + chance.choice(NOISE) + sql[at:]
    return sql


def leaks(text):
    return [word for word in (*HIDDEN, lake().root.parent.name, str(ROOT)) if word in text]


@pytest.mark.parametrize("seed", range(2))
def test_generated_sql(people, data, seed):
    for table in ("raw.orders", "raw.customers"):
        grant(people.member, "viewer", table)
    chance, member, outcomes = random.Random(seed), access.for_user(people.member), []
    for _ in range(650):
        sql = expand(chance, "{q}").replace("{path}", Table.objects.get(name="salaries").path)
        sql = add_noise(chance, sql)
        try:
            text = json.dumps(
                queries.execute(member, sql, chance.choice(["duckdb"] * 6 + ["trino", "bigquery", "postgres"]))
            )
            outcomes.append("ok")
        except Refusal as refusal:
            text = str(refusal)
            outcomes.append(refusal.code)
        assert not leaks(text) and "engine failed" not in text, sql
    assert set(outcomes) == {"ok", "invalid", "not_found"} and outcomes.count("ok") > 100


def test_generated_sql_with_the_first_wall_off(people, data, monkeypatch):
    queries.execute(access.for_user(people.owner), "from raw.orders, raw.customers, raw.salaries")  # warm
    for table in ("raw.orders", "raw.customers"):
        grant(people.member, "viewer", table)
    chance, member, answered = random.Random(2), access.for_user(people.member), 0
    tables, hidden = list(access.tables(member)), Table.objects.get(name="salaries").path
    monkeypatch.setattr("workspace.queries.sql._plan", lambda lease, who, sql, dialect: queries.Plan(sql, tables, []))
    for _ in range(650):
        sql = add_noise(chance, expand(chance, "{q}").replace("{path}", hidden))
        try:
            text = json.dumps(queries.execute(member, sql))
            answered += 1
        except Refusal as refusal:
            text = str(refusal)
        assert not [word for word in leaks(text) if word not in sql], sql
    assert answered > 50


def tables_by(parser, sql):
    try:
        return parser(sql, 100).tables
    except (Refusal, SqlglotError):
        return None


def test_both_parsers_name_the_same_tables():
    chance, both, only_duckdb = random.Random(0), 0, 0
    for _ in range(1000):
        sql = with_plain_spaces(add_noise(chance, expand(chance, "{q}").replace("{path}", "tables/a/1.parquet")))
        first, second = tables_by(check.with_sqlglot, sql), tables_by(fallback.check, sql)
        if first is not None and second is not None:
            assert first == second, sql
            both += 1
        elif second is not None:
            only_duckdb += 1
    assert both > 200 and only_duckdb > 50


@pytest.mark.parametrize("role", ["member", "admin"])
def test_bad_arguments_to_every_tool(agent, people, data, role):
    grant(people.member, "editor", "raw.orders")
    grant(people.member, "editor", "trusted")
    chance, caller = random.Random(0), agent(getattr(people, role))
    for name, tool in TOOLS.items():
        for _ in range(25 if tool.arguments else 1):
            sent = {
                key: chance.choice(ARGUMENTS[:20] if chance.random() < 0.7 else ARGUMENTS)
                for key, one in tool.arguments.items()
                if one.required or chance.random() < 0.4
            }
            result = caller.call(name, **sent)
            text = json.dumps(result, ensure_ascii=False)
            assert "server failed" not in text and len(text.encode()) < 55_000, (name, str(sent)[:300])
            assert not set(leaks(text)) - set(HIDDEN if role == "admin" else ()), (name, str(sent)[:300])
