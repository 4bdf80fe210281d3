"""Times the sync of a large PostgreSQL table against dlt, and against COPY TO STDOUT as the floor.

    python -m venv DLT && DLT/bin/pip install 'dlt[sql_database,parquet,filesystem]' psycopg2-binary numpy
    python -m benchmarks.sync --dlt-python DLT/bin/python [--rows 10000000]

Each side is a fresh process that writes Parquet on this disk, timed from its start to its end. Memory is the peak
of the summed resident size of a command and its children. The exit status is 1 if a target is missed.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import psycopg

from . import postgres
from .load import MANAGE, measure, summary

TABLE = """
    CREATE UNLOGGED TABLE orders AS
    SELECT i::bigint AS id,
           (hashint4(i) & 65535) AS customer,
           DATE '2020-01-01' + (hashint4(i + 1) & 2047) AS ordered_on,
           TIMESTAMPTZ '2020-01-01Z' + i * INTERVAL '10 seconds' AS updated_at,
           ((hashint4(i + 2) & 1048575) * 0.01)::numeric(10, 2) AS amount,
           (hashint4(i + 3) & 1023)::float8 / 7 AS weight,
           (ARRAY['São Paulo', 'Belém', 'Recife'])[1 + mod(i, 3)] AS city,
           mod(i, 2) = 0 AS paid,
           CASE WHEN mod(i, 10) > 0 THEN 'note, ' || md5(i::text) END AS note
    FROM generate_series(1, {rows}) AS i;
    ALTER TABLE orders ADD PRIMARY KEY (id);
    CREATE INDEX ON orders (updated_at)
"""
# Half of the recent rows are changes to the newest orders, and half are new.
CHANGE = """
    UPDATE orders SET amount = amount + 1, updated_at = now() WHERE id > (SELECT max(id) - 500 FROM orders);
    INSERT INTO orders (id, amount, updated_at)
    SELECT n + (SELECT max(id) FROM orders), 1, now() FROM generate_series(1, 500) AS n
"""
FACTS = "SELECT count(*), sum(id), sum(amount), count(note) FROM {}"
DLT = """
import os, sys
url, folder = sys.argv[1:]
os.environ |= {"RUNTIME__DLTHUB_TELEMETRY": "false", "DLT_DATA_DIR": f"{folder}/state"}
import dlt
from dlt.sources.sql_database import sql_table
url = url.replace("postgresql:", "postgresql+psycopg2:")
rows = sql_table(url, "orders", backend="pyarrow", backend_kwargs={"tz": "UTC"})
target = dlt.destinations.filesystem(f"file://{folder}/out")
dlt.pipeline("bench", destination=target, dataset_name="raw").run(rows, loader_file_format="parquet")
"""
STORED = """
import django
django.setup()
from workspace.models import Table, lake
print(*(lake().root / path for path in Table.objects.get().paths), sep="\\n")
"""


def _require_rows(who: str, paths: list[str], source: "psycopg.Connection[tuple[object, ...]]") -> None:
    found = duckdb.execute(FACTS.format("read_parquet($paths)"), {"paths": paths}).fetchall()
    if found != source.execute(FACTS.format("orders")).fetchall():
        sys.exit(f"The table that {who} wrote does not have the source's rows.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--dlt-python", help="a Python that has dlt. Without it, that comparison is left out")
    options = parser.parse_args()
    with (
        postgres.running() as url,
        tempfile.TemporaryDirectory() as scratch,
        psycopg.connect(url, autocommit=True) as source,
    ):
        data, nekt = Path(scratch, "data"), [sys.executable, str(MANAGE)]
        own = {**os.environ, "NEKT_DATA_DIR": str(data), "DATABASE_URL": "", "DJANGO_SETTINGS_MODULE": "nekt.settings"}
        source.execute(TABLE.format(rows=options.rows))
        source.execute("VACUUM ANALYZE orders")  # or the first reader would pay for marking the rows as committed
        adding = ["addsource", "bench", "--layer", "raw", "--url-stdin", "--incremental", "orders=updated_at"]
        subprocess.run([*nekt, *adding], input=url, env=own, text=True, check=True, stdout=subprocess.DEVNULL)
        print(f"{options.rows:,} rows of 9 columns, {os.cpu_count()} cores", flush=True)
        floor = summary(
            "COPY TO STDOUT (psql)", [measure([postgres.program("psql"), url, "-Xc", "COPY orders TO STDOUT"], data)]
        )
        full = summary("sync, full", [measure([*nekt, "sync", "bench"], data)])
        targets = [("memory, MB", full.megabytes, 500.0)]
        if options.dlt_python:
            theirs = summary(
                "dlt, pyarrow backend", [measure([options.dlt_python, "-c", DLT, url, f"{scratch}/dlt"], data)]
            )
            _require_rows("dlt", [str(path) for path in Path(scratch, "dlt/out").rglob("orders/*.parquet")], source)
            targets.append(("time against dlt's", full.seconds / theirs.seconds, 0.5))
        rounds = []
        for _ in range(3):
            source.execute(CHANGE)
            rounds.append(measure([*nekt, "sync", "bench"], data))
        summary("sync, 1,000 recent rows", rounds)
        targets.append(
            ("incremental against full", statistics.median(run.seconds for run in rounds) / full.seconds, 0.1)
        )
        listing = subprocess.run(
            [sys.executable, "-c", STORED], env=own, cwd=MANAGE.parent, text=True, check=True, capture_output=True
        )
        _require_rows("sync", listing.stdout.splitlines(), source)
    print(f"{'full against the floor':<28}{full.seconds / floor.seconds:7.2f}")
    for label, value, most in targets:
        print(f"{label:<28}{value:7.2f} (at most {most:g}) {'met' if value <= most else 'MISSED'}")
    return any(value > most for _, value, most in targets)


if __name__ == "__main__":
    sys.exit(main())
