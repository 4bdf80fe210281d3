import itertools
from dataclasses import dataclass

import duckdb
import pytest

from workspace.errors import Refusal
from workspace.lakehouse.readers.convert import convert
from workspace.lakehouse.readers.orders import Options, Order, ReadTable


@dataclass
class Outcome:
    table: ReadTable
    types: dict
    rows: list
    warnings: str

    @property
    def names(self):
        return list(self.types)

    @property
    def values(self):
        return [row[0] for row in self.rows]


class Reader:
    """Writes a file, converts it, and reads the Parquet back."""

    def __init__(self, folder):
        self.folder = folder
        self.numbers = itertools.count()

    def file(self, content, name):
        if not isinstance(content, str | bytes):
            return content
        path = self.folder / f"in{next(self.numbers)}" / name
        path.parent.mkdir()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def result(self, content, name="data.csv", *, order=None, **options):
        path = self.file(content, name)
        staging = self.folder / f"out{next(self.numbers)}"
        staging.mkdir()
        return convert(Order(path, path.name, staging, Options(**options), **order or {}))

    def every(self, content, name="data.zip", order=None, **options):
        result = self.result(content, name, order={"every_table": True, **(order or {})}, **options)
        return {table.name: self._outcome(table, result) for table in result.tables}

    def __call__(self, content, name="data.csv", **options):
        result = self.result(content, name, **options)
        [table] = result.tables
        return self._outcome(table, result)

    def refusal(self, content, name="data.csv", **options):
        with pytest.raises(Refusal) as caught:
            self.result(content, name, **options)
        assert str(self.folder) not in str(caught.value)
        return str(caught.value)

    def _outcome(self, table, result):
        with table.path.open("rb") as file:
            assert file.read(4) == b"PAR1"
        rows = duckdb.read_parquet(str(table.path))
        types = dict(zip(rows.columns, map(str, rows.types), strict=True))
        return Outcome(table, types, rows.fetchall(), "\n".join(result.warnings))


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)
