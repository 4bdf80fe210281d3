import duckdb
import pytest

from tests.history import steps
from tests.pipelines.fixtures import boxed, editor  # noqa: F401
from workspace import access
from workspace.actions import loads


@pytest.fixture
def put(db, tmp_path, monkeypatch):
    """`put("raw.t", "id\\n1\\n", append=True)` loads that text, or with `sql=` a query's rows."""
    monkeypatch.setattr("workspace.lakehouse.readers.process.ask", steps.in_process)

    def load(name, text="", sql=None, actor=None, **how):
        path = tmp_path / "rows"
        if sql:
            duckdb.connect().sql(sql).write_parquet(str(path))
        else:
            path.write_text(text)
        return loads.load_table(actor or access.operator(), name, loads.Request(path, "rows.csv"), **how)

    return load
