"""Measures `ask_about_nekt` on how-to questions.

    python -m benchmarks.manual

A question counts as answered if one of the first three sections matches its `answer`, a regular expression.
"""

import json
import re
import sys
from pathlib import Path

from benchmarks import setup

QUESTIONS = Path(__file__).parent / "questions" / "manual.jsonl"
TARGET = 0.9


def outcomes() -> dict[str, bool]:
    from workspace.discovery import manual

    found = {}
    for case in map(json.loads, QUESTIONS.read_text().splitlines()):
        texts = (" ".join(passage.text.split()) for passage in manual.search(case["question"])[:3])
        found[case["question"]] = any(re.search(case["answer"], text) for text in texts)
    return found


def main() -> None:
    with setup.workspace():
        found = outcomes()
    for question, is_answered in found.items():
        if not is_answered:
            print(f"missed: {question}")
    print(f"Answered in the first three sections: {sum(found.values())} of {len(found)}")
    sys.exit(sum(found.values()) < TARGET * len(found))


if __name__ == "__main__":
    main()
