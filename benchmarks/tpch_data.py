"""Writes TPC-H at scale 1, with its queries and answers, to a folder. It needs an environment of its own.

python -m venv tpch && tpch/bin/pip install duckdb==1.5.5 duckdb-extensions duckdb-extension-tpch==1.5.5
tpch/bin/python benchmarks/tpch_data.py FOLDER
"""

import json
import sys
from pathlib import Path

import duckdb
from duckdb_extensions import import_extension


def main(folder: Path) -> None:
    (folder / "tables").mkdir(parents=True)
    connection = duckdb.connect(config={"extension_directory": str(folder / "extensions")})
    import_extension("tpch", con=connection)
    connection.execute("LOAD tpch; CALL dbgen(sf = 1)")
    for (table,) in connection.execute("SHOW TABLES").fetchall():
        connection.table(table).write_parquet(str(folder / "tables" / f"{table}.parquet"))
    cases = connection.execute(
        "SELECT query, answer FROM tpch_queries() JOIN tpch_answers() USING (query_nr) "
        "WHERE scale_factor = 1 ORDER BY query_nr"
    )
    (folder / "queries.json").write_text(json.dumps(cases.fetchall()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
