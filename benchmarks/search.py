"""Measures table search and the built-in SQL generator on Spider, through the tools' own code.

    python -m benchmarks.search FOLDER [--tables 10000] [--misses] [--recall-only]

FOLDER holds Spider's `tables.json`, and `questions.jsonl` with a line for each question:
{"database", "question", "sql", "tables"}. The exit status is 1 if a target is missed.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import django


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", type=int, default=10_000, help="the catalog's size for the timing")
    parser.add_argument("--misses", action="store_true", help="print each miss and each wrong query")
    parser.add_argument("--recall-only", action="store_true", help="leave out the generator and the timing")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in ("DATABASE_URL", "NEKT_ENGINE", "NEKT_LLM_BASE_URL", "NEKT_LLM_MODEL"):
            os.environ.pop(name, None)
        os.environ |= {"NEKT_DATA_DIR": folder, "DJANGO_SETTINGS_MODULE": "nekt.settings"}
        django.setup()
        from benchmarks.search_measures import Bench

        bench = Bench(options.folder, options.misses)
        met = [bench.recall()]
        if not options.recall_only:
            met += [bench.generator(), bench.speed(options.tables)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
