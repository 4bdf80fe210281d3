from datetime import datetime

import pytest


def onto(read, file, name="data.csv"):
    return {"order": {"append_to": read(file, name).table.path}}


def test_columns_are_matched_by_name(read):
    outcome = read("B,a\ny,2\n", **onto(read, "a,b\n1,x\n"))
    assert (outcome.names, outcome.rows, outcome.table.rows) == (["a", "b"], [(1, "x"), (2, "y")], 1)


def test_other_columns_are_named(read):
    assert "it lacks 'b', and it adds 'c', 'd'" in read.refusal("a,c,d\n1,2,3\n", **onto(read, "a,b\n1,2\n"))


@pytest.mark.parametrize(
    "old, new, kind, values",
    [
        ("01310", "90210", "VARCHAR", ["01310", "90210"]),
        ("x", "1.50", "VARCHAR", ["x", "1.50"]),
        ("x", "01/02/2026", "VARCHAR", ["x", "01/02/2026"]),
        ("1", "", "BIGINT", [1, None]),
        ("1", "NA", "BIGINT", [1, None]),
        ("1", "2.0", "BIGINT", [1, 2]),
        ("1", "2.5", "DOUBLE", [1, 2.5]),
        ("1.5", "2", "DOUBLE", [1.5, 2]),
        ("2026-01-31", "2026-02-01 09:30", "TIMESTAMP", [datetime(2026, 1, 31), datetime(2026, 2, 1, 9, 30)]),
    ],
)
def test_a_column_holds_old_and_new_values_unchanged(read, old, new, kind, values):
    outcome = read(f"v,n\n{new},2\n", **onto(read, f"v,n\n{old},1\n"))
    assert (outcome.types["v"], outcome.values) == (kind, values)


@pytest.mark.parametrize(
    "old, new", [("1", "soon"), ("1", "007"), ("true", "1"), ("2026-01-31", "5"), ("9007199254740993", "0.5")]
)
def test_a_value_that_does_not_fit_is_named(read, old, new):
    message = read.refusal(f"v,n\n{new},2\n", **onto(read, f"v,n\n{old},1\n"))
    assert "Column 'v'" in message and repr(new) in message


def test_a_new_field_inside_an_object_is_never_dropped(read):
    table = onto(read, '[{"o": {"a": 1}}]', "d.json")
    assert read('[{"o": {"a": 2, "b": 3}}]', "d.json", **table).values == [
        {"a": 1, "b": None},
        {"a": 2, "b": 3},
    ]
