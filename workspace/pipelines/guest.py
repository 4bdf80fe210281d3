"""The module that a notebook gets from `import nekt`.

It runs inside the sandbox, where the notebook can change it at will, so the server trusts nothing from it.
"""

import json
import linecache
import os
import resource
import shutil
import struct
import sys
import traceback
import types
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

__all__ = ["load_table", "save_table"]

_job: dict[str, Any] = {}
_saved: list[Any] = []  # Arrow tables


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def load_table(layer_name: str, table_name: str) -> Any:
    """One of the notebook's inputs, as a pandas DataFrame."""
    name, inputs = f"{layer_name}.{table_name}", _job["inputs"]
    known = next((known for known in inputs if _key(known) == _key(name)), None)
    if known is None:
        raise PermissionError(
            f"{name} is not an input of this notebook, whose inputs are: {', '.join(inputs) or 'none'}. "
            "Add it to the input tables."
        )
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    paths = inputs[known]
    # The types are the same, but only some of the files may allow nulls.
    table = pa.concat_tables([pq.ParquetFile(path).read() for path in paths], promote_options="permissive")
    for title in _job["integers"][known]:
        with suppress(pa.ArrowInvalid):  # past 64 bits they stay Decimal objects
            table = table.set_column(table.column_names.index(title), title, table[title].cast(pa.int64()))
    intervals = {column.path for column in pq.ParquetFile(paths[0]).schema if str(column.logical_type) == "Interval"}
    frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    for position, column in enumerate(table.columns):
        if pa.types.is_integer(column.type) and column.null_count:  # as floats, large ids would be rounded
            kind = f"{'U' * pa.types.is_unsigned_integer(column.type)}Int{column.type.bit_width}"
            frame.isetitem(position, pd.array(frame.iloc[:, position], dtype=kind))
        elif table.column_names[position] in intervals:
            frame.isetitem(position, _intervals(column.to_pylist()))
    return frame


def _intervals(stored: list[bytes | None]) -> Any:
    """Arrow leaves Parquet's intervals as bytes. A month has no fixed length, so it needs a DateOffset."""
    import pandas as pd

    parts = [struct.unpack("<iiI", one) if one else None for one in stored]
    if any(one and one[0] for one in parts):
        return [one and pd.DateOffset(months=one[0], days=one[1], microseconds=one[2] * 1000) for one in parts]
    return pd.to_timedelta([one and pd.Timedelta(days=one[1], milliseconds=one[2]) for one in parts])


def save_table(df: Any, layer_name: str, table_name: str, mode: str = "overwrite") -> None:
    """Replace the output's rows, or add to them. It takes effect when the notebook ends without an error."""
    if _key(f"{layer_name}.{table_name}") != _key(_job["output"]):
        raise PermissionError(f"This notebook can save only to {_job['output']}, not {layer_name}.{table_name}.")
    if mode not in ("overwrite", "append"):
        raise ValueError(f"mode must be 'overwrite' or 'append', not {mode!r}.")
    import pandas as pd
    import pyarrow as pa

    if not isinstance(df, pd.DataFrame):
        raise TypeError(f"df must be a pandas DataFrame, not {type(df).__name__}.")
    # A named index holds data, such as the keys of a groupby.
    if keys := [name for name in df.index.names if name is not None and name not in df.columns]:
        df = df.reset_index(keys)
    titles = ["_".join(filter(None, map(str, c))) if isinstance(c, tuple) else str(c) for c in df.columns]
    if not titles or len(set(map(_key, titles))) < len(titles):
        raise ValueError(f"A table needs columns with distinct names, not {titles}.")
    # A copy, because Arrow shares memory with a frame that the notebook may go on to change.
    df = df.set_axis(titles, axis=1).copy()
    for title, kind in df.dtypes.items():  # SQL has no type for months, or for the ranges of pd.cut
        if isinstance(getattr(kind, "categories", df[title]).dtype, pd.PeriodDtype | pd.IntervalDtype):
            df[title] = df[title].astype(object).map(str, na_action="ignore")
    table = pa.Table.from_pandas(df, preserve_index=False)
    if mode == "overwrite" or not _saved:
        _job["mode"] = mode
        _saved.clear()
    elif set(titles) != set(_saved[0].column_names):
        raise ValueError(f"The columns {titles} differ from those saved before, {_saved[0].column_names}.")
    _saved.append(table.replace_schema_metadata())


def _hand_over() -> None:
    """The result leaves through a pipe: the mode on one line, then Parquet."""
    import duckdb
    import pyarrow as pa

    # DuckDB writes it, because Arrow would store a length of time as a bare number.
    rows, path = pa.concat_tables(_saved, promote_options="permissive"), Path("/tmp/.saved.parquet")
    with duckdb.connect(config={"threads": 2}) as engine:
        engine.from_arrow(rows).write_parquet(str(path))
    with os.fdopen(_job["result"], "wb") as pipe, path.open("rb") as file:
        pipe.write(f"{_job['mode']}\n".encode())
        shutil.copyfileobj(file, pipe)


def _run(code: str) -> None:
    linecache.cache["notebook.py"] = (len(code), None, code.splitlines(keepends=True), "notebook.py")
    module = sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        exec(compile(code, "notebook.py", "exec"), module.__dict__)
    except SystemExit as stop:
        if stop.code not in (0, None):
            raise
    if _saved:
        _hand_over()


def _main() -> None:
    os.write(1, b"\0")  # fails if the server died before bubblewrap could tie the sandbox's life to it
    _job.update(json.loads(Path("/notebook/job.json").read_text()))
    for name, most in _job["limits"].items():  # before the notebook's first line, and for good
        hard = resource.getrlimit(getattr(resource, name))[1]
        resource.setrlimit(getattr(resource, name), (most if hard < 0 else min(most, hard),) * 2)
    try:
        _run(_job["code"])
    except BaseException as error:
        report = traceback.TracebackException.from_exception(error)
        report.stack[:] = [frame for frame in report.stack if frame.filename != __file__]
        print("".join(report.format()), end="", file=sys.__stderr__)
        os._exit(_job["out_of_memory"] if isinstance(error, MemoryError) else 1)
    os._exit(0)  # without waiting for threads that the notebook left running
