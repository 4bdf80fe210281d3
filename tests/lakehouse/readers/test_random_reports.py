"""A report loads as its clean table does. If not, a message names the options that make it so."""

import os

from tests.lakehouse.readers.reports import report
from workspace.errors import Invalid

SEEDS = range(int(os.environ.get("REPORT_SEEDS", "40")))


def attempt(read, made, options):
    """Whether it gave the clean table, and its messages."""
    try:
        outcome = read(made.content, made.name, **options)
    except Invalid as refusal:
        return False, str(refusal)
    assert len(outcome.rows) >= len(made.rows), "A row of data was left out."
    return (outcome.names, outcome.rows) == (made.names, made.rows), outcome.warnings


def advice_needed(read, made):
    options = {}
    while True:
        is_clean, messages = attempt(read, made, options)
        if is_clean:
            return options
        named = {name: value for name, value in made.options.items() if f"--{name.replace('_', '-')}" in messages}
        if "header_row" in named:
            named["header_rows"] = made.options["header_rows"]
        assert not named.keys() <= options.keys(), f"Wrong with {options}, and it only says: {messages}"
        options |= named


def test_no_report_is_silently_wrong(read):
    needed = {}
    for seed in SEEDS:
        try:
            needed[seed] = advice_needed(read, report(seed))
        except AssertionError as failure:
            raise AssertionError(f"Seed {seed}: {failure}") from None
    assert sum(not options for options in needed.values()) >= 0.75 * len(SEEDS), needed


def test_a_unit_beside_the_numbers_changes_no_row(read):
    units = ["{} EUR", "CHF {}", "{}kg", "{} €/h", "Rs. {}", "{} m2"]
    for seed in SEEDS[::2]:
        plain, with_unit = report(seed), report(seed, units[seed // 2 % len(units)])
        options = {name: value for name, value in plain.options.items() if name not in ("skip_footer", "drop_rows")}
        if plain.name.endswith(".csv"):
            assert rows_or_none(read, with_unit, options) == rows_or_none(read, plain, options), f"Seed {seed}"


def rows_or_none(read, made, options):
    try:
        return read(made.content, made.name, **options).rows
    except Invalid:
        return None
