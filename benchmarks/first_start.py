"""Times `scripts/run --demo` in a clean clone until it is ready, at this commit and at an earlier one.

    python -m benchmarks.first_start COMMIT [--rounds 1]

Each start has a new clone, data folder and empty download caches. The exit status is 1 if the target is missed.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

from benchmarks.setup import serving

ROOT = Path(__file__).parents[1]
TARGET = 0.6


def first_start(commit: str) -> tuple[float, int]:
    """The seconds until `/healthz` answers, and the megabytes of `.venv`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        clone = folder / "clone"
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
        subprocess.run(["git", "-C", clone, "checkout", "--quiet", "--detach", commit], check=True)
        inherited = {key: value for key, value in os.environ.items() if not key.startswith(("NEKT_", "DATABASE_URL"))}
        own = {key: str(folder / key) for key in ("NEKT_DATA_DIR", "PIP_CACHE_DIR", "UV_CACHE_DIR")}
        with (
            mock.patch.dict(os.environ, inherited | own, clear=True),
            serving(str(clone / "scripts/run"), "--demo") as (_, process, seconds),
        ):
            if process.poll() is not None:
                sys.exit(f"scripts/run --demo failed at {commit}.")
        size = subprocess.check_output(["du", "-sm", clone / ".venv"], text=True)
        return seconds, int(size.split()[0])


def _resolve(commit: str) -> str:
    return subprocess.check_output(["git", "-C", ROOT, "rev-parse", "--short", commit], text=True).strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit", help="the commit to compare with")
    parser.add_argument("--rounds", type=int, default=1, help="starts of each, by turns")
    options = parser.parse_args()
    # This commit goes first, so whatever a mirror keeps from one start favours the other.
    commits = {"this": _resolve("HEAD"), "earlier": _resolve(options.commit)}
    times: dict[str, list[float]] = {side: [] for side in commits}
    for _ in range(options.rounds):
        for side, commit in commits.items():
            seconds, megabytes = first_start(commit)
            times[side].append(seconds)
            print(f"{side:8}{commit}  ready in {seconds:.1f} s, {megabytes:,} MB installed", flush=True)
    ratio = statistics.median(times["this"]) / statistics.median(times["earlier"])
    print(f"Ratio: {ratio:.2f} (the target is at most {TARGET})")
    sys.exit(ratio > TARGET)


if __name__ == "__main__":
    main()
