"""Each value arrives as it is at the source. Where its type cannot hold it, the column is text, and a warning says so."""

import re

import pytest

from tests.sources.helpers import add, select, sync, table, types
from workspace import access

pytestmark = pytest.mark.usefixtures("in_process")
TEXTS = ["", None, "\\N", "NULL", 'a"b,c', "tab\there\r\nline\\n\\", " Zoë 🙂 ", "\\."]
# The type at the source, the type here, and pairs of a literal there and a literal here.
POSTGRES = [
    ("bigint", "BIGINT", {"-9223372036854775808": "(-9223372036854775808)"}),
    (
        "numeric(38,10)",
        "DECIMAL(38,10)",
        {"1234567890123456789012345678.0123456789": "'1234567890123456789012345678.0123456789'"},
    ),
    (
        "numeric",
        "DECIMAL(38,12)",
        {"1.50": "'1.5'", "-0.000000000001": "'-0.000000000001'", "1e20": "'100000000000000000000'"},
    ),
    ("numeric", "VARCHAR", {"1e40": f"'1{'0' * 40}'", "0.1": "'0.1'"}),
    ("numeric(9,2)", "VARCHAR", {"NaN": "'NaN'", "1.5": "'1.50'"}),
    ("numeric", "VARCHAR", {"Infinity": "'Infinity'"}),
    ("money", "DECIMAL(38,2)", {"-1234.56": "'-1234.56'"}),
    ("real", "FLOAT", {"1.2345678": "'1.2345678'", "NaN": "'nan'", "-Infinity": "'-inf'"}),
    ("float8", "DOUBLE", {"0.30000000000000004": "'0.30000000000000004'", "5e-324": "'5e-324'", "-0": "'-0.0'"}),
    ("boolean", "BOOLEAN", {"t": "true", "f": "false"}),
    ("date", "DATE", {"infinity": "'infinity'", "0044-03-15 BC": "'0044-03-15 (BC)'", "12026-01-02": "'12026-01-02'"}),
    (
        "timestamp",
        "TIMESTAMP",
        {"2018-11-04 00:30:00.000001": "'2018-11-04 00:30:00.000001'", "-infinity": "'-infinity'"},
    ),
    (
        "timestamptz",
        "TIMESTAMP WITH TIME ZONE",
        {"2026-01-02 21:30": "'2026-01-03 00:30:00+00'", "0044-03-15 12:00+00 BC": "'0044-03-15 (BC) 12:00:00+00'"},
    ),
    ("timestamp", "VARCHAR", {"294276-01-01": "'294276-01-01 00:00:00'"}),
    ("time", "TIME", {"24:00": "'24:00:00'", "01:02:03.456789": "'01:02:03.456789'"}),
    ("interval", "INTERVAL", {"1 year 2 mons 3 days 04:05:06.789": "'14 months 3 days 04:05:06.789'", "0": "'0 days'"}),
    ("interval", "VARCHAR", {"-1 day": "'-1 days'"}),
    ("interval", "VARCHAR", {"1 microsecond": "'00:00:00.000001'"}),
    ("uuid", "UUID", {"f0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11": "'f0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"}),
    ("bytea", "BLOB", {r"\x00ff5c0a": r"'\x00\xFF\x5C\x0A'", "": "''"}),
    ("json", "JSON", {'{"b": 1e400,  "b": "\\n"}': """'{"b": 1e400,  "b": "\\n"}'""", "null": "'null'"}),
    ("jsonb", "JSON", {'{"n":12345678901234567890.10}': """'{"n": 12345678901234567890.10}'"""}),
    ("int[]", "INTEGER[]", {"{1,NULL,3}": "[1, NULL, 3]", "{}": "[]"}),
    ("text[]", "VARCHAR[]", {r'{"a,b","","NULL",NULL,"q\"\\","{"}': r"""['a,b', '', 'NULL', NULL, 'q"\', '{']"""}),
    ("numeric[]", "DECIMAL(38,3)[]", {"{1.125,2}": "[1.125, 2]"}),
    ("bytea[]", "BLOB[]", {r'{"\\x00ff"}': r"['\x00\xFF']"}),
    ("int[]", "VARCHAR", {"{{1,2},{3,4}}": "'{{1,2},{3,4}}'"}),
    ("int[]", "VARCHAR", {"[0:1]={1,2}": "'[0:1]={1,2}'"}),
    ("price", "DECIMAL(6,2)", {"9.9": "9.9"}),
]
# Text is the only type here for these, so no warning is due.
POSTGRES_TEXT = [
    ("mood", "VARCHAR", {"so so": "'so so'"}),
    ("timetz", "VARCHAR", {"10:00+05:30": "'10:00:00+05:30'"}),
    ("bit varying", "VARCHAR", {"00101": "'00101'"}),
    ("char(4)", "VARCHAR", {"a": "'a   '"}),
    ("inet", "VARCHAR", {"192.0.2.1/24": "'192.0.2.1/24'"}),
    ("int4range", "VARCHAR", {"[1,5]": "'[1,6)'"}),
]
MARIADB = [
    ("bigint unsigned", "UBIGINT", {"18446744073709551615": "18446744073709551615"}),
    ("int(5) unsigned zerofill", "UINTEGER", {"42": "42"}),
    ("tinyint(1)", "TINYINT", {"-7": "(-7)"}),
    ("decimal(65,30)", "DECIMAL(38,30)", {"1.25": "1.25"}),
    ("decimal(65,0)", "VARCHAR", {"9" * 65: f"'{'9' * 65}'"}),
    ("float", "FLOAT", {"16777215": "16777215", "1.2345678": "'1.2345678'"}),
    ("double", "DOUBLE", {"0.30000000000000004e0": "'0.30000000000000004'"}),
    ("bit(64)", "UBIGINT", {"0xFFFFFFFFFFFFFFFF": "18446744073709551615", "b'101'": "5"}),
    ("date", "DATE", {"'9999-12-31'": "'9999-12-31'"}),
    ("date", "VARCHAR", {"'0000-00-00'": "'0000-00-00'", "'2026-01-02'": "'2026-01-02'"}),
    ("datetime", "VARCHAR", {"'2026-00-15 01:02:03'": "'2026-00-15 01:02:03'"}),
    ("datetime(6)", "TIMESTAMP", {"'2026-01-02 21:30:00.000001'": "'2026-01-02 21:30:00.000001'"}),
    ("timestamp null", "TIMESTAMP WITH TIME ZONE", {"'2026-01-02 21:30:00'": "'2026-01-03 00:30:00+00'"}),
    ("time(6)", "TIME", {"'23:59:59.999999'": "'23:59:59.999999'"}),
    ("time", "VARCHAR", {"'-838:59:59'": "'-838:59:59'"}),
    ("time", "VARCHAR", {"'25:00:00'": "'25:00:00'"}),
    ("year", "SMALLINT", {"2155": "2155"}),
    ("blob", "BLOB", {"0x00ff5c0a": r"'\x00\xFF\x5C\x0A'", "''": "''"}),
]
MARIADB_TEXT = [
    ("enum('a','so so')", "VARCHAR", {"'so so'": "'so so'"}),
    ("set('a','b')", "VARCHAR", {"'b,a'": "'a,b'", "''": "''"}),
    ("json", "VARCHAR", {"""'{"n": 1.10}'""": """'{"n": 1.10}'"""}),
    ("text character set latin1", "VARCHAR", {"'ação €'": "'ação €'"}),
    ("text", "VARCHAR", {"concat('a', char(0), 'b')": "('a' || chr(0) || 'b')"}),
]


def quoted(text):
    return "NULL" if text is None else "'" + text.replace("'", "''") + "'"


def check(server, cases, plain_cases, spell):
    every = [*cases, *plain_cases]
    columns = ", ".join(f"c{at} {declared}" for at, (declared, _, _) in enumerate(every))
    rows = [
        f"({row}, {', '.join(spell(list(pairs)[row]) if row < len(pairs) else 'NULL' for _, _, pairs in every)})"
        for row in range(4)
    ]
    server.run(f"CREATE TABLE awkward (id int, {columns}); INSERT INTO awkward VALUES {', '.join(rows)}")
    add(server.url)
    log = sync().log
    assert types("awkward") == {"id": "INTEGER"} | {f"c{at}": kind for at, (_, kind, _) in enumerate(every)}
    for at, (declared, kind, pairs) in enumerate(every):
        wanted = ", ".join(f"{literal}::{kind}::VARCHAR" for literal in pairs.values())
        found = select("awkward", f"id, c{at}::VARCHAR, [{wanted}][id + 1]")
        assert [got for _, got, _ in found] == [expected for _, _, expected in found], declared
    warned = dict(re.findall(r"Column '(c\d+)' .* kept as text.* cannot hold (.*)\.", log))
    assert set(warned) == {f"c{at}" for at, (_, kind, _) in enumerate(cases) if kind == "VARCHAR"}
    assert all(example[:40] in "".join(every[int(name[1:])][2].values()) for name, example in warned.items())
    assert [text for _, text in select("texts")] == TEXTS


def test_postgresql(pg):
    texts = ", ".join(f"({at}, {quoted(text)})" for at, text in enumerate(TEXTS))
    pg.run(f"""
        CREATE TYPE mood AS ENUM ('so so'); CREATE DOMAIN price AS numeric(6,2);
        CREATE TABLE texts (id int, body text); INSERT INTO texts VALUES {texts};
        CREATE TABLE lone (body text); INSERT INTO lone VALUES (''), (NULL), (repeat('x', 5000000));
        CREATE TABLE nothing (id int, amount numeric)
    """)
    pg.run('CREATE TABLE "Odd ""name""; 100%" ("a ""b"" %s" int)')
    check(pg, POSTGRES, POSTGRES_TEXT, quoted)
    assert select("lone", "length(body)") == [(0,), (5_000_000,), (None,)]
    assert (types("nothing"), table("nothing").row_count) == ({"id": "INTEGER", "amount": "DECIMAL(38,0)"}, 0)
    assert types("Odd_name_100") == {'a "b" %s': "INTEGER"}


def test_mariadb(maria):
    texts = ", ".join(f"({at}, {quoted(text and text.replace(chr(92), chr(92) * 2))})" for at, text in enumerate(TEXTS))
    maria.run(f"""
        CREATE TABLE texts (id int PRIMARY KEY, body text COMMENT 'As typed') COMMENT 'Notes';
        INSERT INTO texts VALUES {texts};
        CREATE TABLE `re``plies 5%` (n int, text_id int, PRIMARY KEY (text_id, n), FOREIGN KEY (text_id) REFERENCES texts (id))
    """)
    check(maria, MARIADB, MARIADB_TEXT, str)
    notes, replies = table("texts"), table("re_plies 5")
    assert (notes.description, notes.columns[1]["description"]) == ("Notes", "As typed")
    assert replies.primary_key == ["text_id", "n"]
    assert [(key.columns, key.target, key.target_columns) for key in replies.relations.all()] == [
        (["text_id"], notes, ["id"])
    ]


def test_keys_and_comments_come_along_in_a_schema_shaped_like_chinook(pg):
    """`benchmarks/chinook_sync.py` does this with the whole of Chinook."""
    pg.run("""
        CREATE TABLE "Employee" ("EmployeeId" int PRIMARY KEY, "ReportsTo" int REFERENCES "Employee");
        CREATE TABLE "Track" ("TrackId" int PRIMARY KEY, "UnitPrice" numeric(10,2));
        CREATE TABLE "Playlist" ("PlaylistId" int PRIMARY KEY);
        CREATE TABLE "PlaylistTrack" ("TrackId" int REFERENCES "Track", "PlaylistId" int REFERENCES "Playlist",
            PRIMARY KEY ("PlaylistId", "TrackId"));
        COMMENT ON TABLE "Track" IS 'Songs'; COMMENT ON COLUMN "Track"."UnitPrice" IS 'In dollars';
        CREATE SCHEMA sales; GRANT USAGE ON SCHEMA sales TO reader; CREATE TABLE sales."Track" (id int) PARTITION BY LIST (id);
        CREATE TABLE sales.part PARTITION OF sales."Track" DEFAULT; INSERT INTO sales."Track" VALUES (7);
        CREATE VIEW a_view AS SELECT 1 AS n; CREATE TABLE barred (id int); REVOKE ALL ON barred FROM reader
    """)
    assert "with 5 tables" in add(pg.url)
    sync()
    keys = {
        (key.table.name, *key.columns, key.target.name, *key.target_columns)
        for key in access.relations(access.operator())
    }
    assert keys == {
        ("Employee", "ReportsTo", "Employee", "EmployeeId"),
        ("PlaylistTrack", "TrackId", "Track", "TrackId"),
        ("PlaylistTrack", "PlaylistId", "Playlist", "PlaylistId"),
    }
    assert table("PlaylistTrack").primary_key == ["PlaylistId", "TrackId"]
    assert (table("Track").description, table("Track").columns[1]["description"]) == ("Songs", "In dollars")
    assert select("sales_Track") == [(7,)]
