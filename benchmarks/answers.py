"""Measures table search and the built-in SQL generator on real databases, loaded side by side.

    python -m benchmarks.answers FOLDER QUESTIONS... [--misses]

Each folder in FOLDER becomes a layer: of the one SQLite file in it, or else of its files. A line of a QUESTIONS file
has `question`, `tables` and `sql`, and names its layer in the SQL. The held-out questions are always added, and only
their totals are printed. The exit status is 1 if a target is missed.
"""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import setup, spider

HELD_OUT = Path(__file__).parent / "questions" / "lahman.jsonl"
TARGET, HELD_OUT_TARGET = 0.9, 0.85


class Question(NamedTuple):
    question: str
    tables: list[str]
    sql: str

    @property
    def needed(self) -> set[str]:
        layer = re.findall(r"FROM (\w+)\.", self.sql)[0]
        return {f"{layer}.{table}" for table in self.tables}


def load(folder: Path) -> None:
    from workspace import access
    from workspace.actions import loads

    for layer in sorted(path for path in folder.iterdir() if path.is_dir()):
        source = next(layer.glob("*.sqlite"), layer)
        loaded = loads.load_layer(access.operator(), layer.name, loads.Request(source, source.name))
        print(f"{layer.name}: {len(loaded.tables)} tables, {loaded.rows:,} rows")


def _rows(sql: str) -> list[list[Any]]:
    from workspace import access, queries

    rows = queries.execute(access.operator(), sql, "duckdb")["data"]
    return [[round(cell, 2) if isinstance(cell, float) else cell for cell in row] for row in rows]


def _is_right(sql: str, question: Question) -> bool:
    """The same rows. The reference may have further columns, such as the count that a winner won with."""
    ours, theirs = _rows(sql), _rows(question.sql)
    width = len(ours[0]) if ours else 0
    return any(spider.same_result(ours, rows, ordered=False) for rows in (theirs, [row[:width] for row in theirs]))


def measure(path: Path, target: float, show_misses: bool) -> bool:
    from mcpserver.tools.discovery import generate_sql, get_relevant_tables_ddl
    from workspace import access

    questions = [Question(**json.loads(line)) for line in path.read_text().splitlines()]
    within_five = [question for question in questions if len(question.tables) <= 5]
    everyone, found, answered, wrong = access.operator(), 0, 0, 0
    for question in within_five:
        tables = get_relevant_tables_ddl(everyone, question.question)["tables"]
        if question.needed <= set(tables):
            found += 1
        elif show_misses:
            print(f"  missed {sorted(question.needed - set(tables))}: {question.question} {tables}")
    for question in questions:
        if sql := generate_sql(everyone, question.question)["sql"]:
            answered += 1
            if not _is_right(sql, question):
                wrong += 1
                if show_misses:
                    print(f"  wrong: {question.question} {' '.join(sql.split())}")
    print(f"{path.parent.name}/{path.name}")
    print(f"  every needed table in the top 5: {found / len(within_five):.1%} ({found} of {len(within_five)})")
    print(f"  generate_sql answered {answered} of {len(questions)}, and was wrong in {wrong}")
    return found >= target * len(within_five) and not wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("questions", type=Path, nargs="*")
    parser.add_argument("--misses", action="store_true", help="print each miss and each wrong query")
    options = parser.parse_args()
    with setup.workspace():
        load(options.folder)
        met = [measure(path, TARGET, options.misses) for path in options.questions]
        met.append(measure(HELD_OUT, HELD_OUT_TARGET, show_misses=False))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
