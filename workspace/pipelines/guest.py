"""The module that a notebook gets from `import nekt`.

It runs inside the sandbox, where the notebook can change it at will, so the server trusts nothing from it.
"""

import importlib
import json
import linecache
import logging
import os
import resource
import shutil
import struct
import sys
import traceback
import types
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

__all__ = ["get_logger", "get_spark_session", "load_table", "load_volume", "save_table"]

engine = "python"  # or "spark": the kind of DataFrame that `load_table` gives
data_access_token = api_url = None  # code that was written for a laptop sets these, and they mean nothing here
_job: dict[str, Any] = {}


@dataclass
class _Saved:
    """All that the notebook has saved to one output, as one step."""

    rows: Any  # an Arrow table
    mode: str
    keys: list[str]
    evolution: str


_saved: dict[str, _Saved] = {}


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _find(name: str, among: dict[str, Any]) -> str | None:
    return next((known for known in among if _key(known) == _key(name)), None)


def _outputs() -> dict[str, int]:
    """The pipe of each."""
    return {_job["output"]: _job["result"], **_job["further_outputs"]}


def _spark() -> Any:
    return importlib.import_module("nekt_spark")


def init(*arguments: Any, **options: Any) -> None:
    """There is nothing to sign in to: a run has its author's access."""


def get_spark_session() -> Any:
    return _spark().session()


def get_logger(name: str = "notebook") -> logging.Logger:
    """What it logs goes to the run's log."""
    found = logging.getLogger(name)
    if not found.handlers:
        handler = logging.StreamHandler(sys.stdout)
        handler.setFormatter(logging.Formatter("%(levelname)s: %(message)s"))
        found.addHandler(handler)
        found.setLevel(logging.INFO)
        found.propagate = False
    return found


def __getattr__(name: str) -> Any:
    if name == "logger":
        return get_logger()
    raise AttributeError(f"nekt has no {name} here. It has {', '.join(__all__)}.")


def load_volume(layer_name: str, volume_name: str) -> list[dict[str, Any]]:
    """Each file's `name`, `file_size`, `file_type`, and a `path` to open it by."""
    known = _find(f"{layer_name}/{volume_name}", _job["volumes"])
    if known is None:
        raise PermissionError(
            f"{layer_name}/{volume_name} is not a volume of this notebook. Name it in string literals, and save again."
        )
    return [file | {"s3_path": file["path"]} for file in _job["volumes"][known]]


def _stored(name: str) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    # The types are the same, but only some of the files may allow nulls.
    parts = [pq.ParquetFile(path).read() for path in _job["inputs"][name]]
    table = pa.concat_tables(parts, promote_options="permissive")
    for title in _job["integers"][name]:
        with suppress(pa.ArrowInvalid):  # past 64 bits they stay Decimal objects
            table = table.set_column(table.column_names.index(title), title, table[title].cast(pa.int64()))
    return table


def _to_pandas(table: Any, intervals: set[str]) -> Any:
    import pandas as pd
    import pyarrow as pa

    frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    for position, column in enumerate(table.columns):
        if pa.types.is_integer(column.type) and column.null_count:  # as floats, large ids would be rounded
            family = "UInt" if pa.types.is_unsigned_integer(column.type) else "Int"
            kind = f"{family}{column.type.bit_width}"
            frame.isetitem(position, pd.array(frame.iloc[:, position], dtype=kind))
        elif table.column_names[position] in intervals:
            frame.isetitem(position, _intervals(column.to_pylist()))
    return frame


def load_table(layer_name: str, table_name: str) -> Any:
    """One of the notebook's inputs or outputs, as a DataFrame. An output has what this run has saved so far."""
    name, inputs = f"{layer_name}.{table_name}", _job["inputs"]
    known, output, is_spark = _find(name, inputs), _find(name, _outputs()), engine.lower() == "spark"
    if output in _saved:
        saved = _saved[output]
        rows = _joined(_stored(known), saved.rows, saved.keys) if known and saved.mode != "overwrite" else saved.rows
        return _spark().from_arrow(rows) if is_spark else _to_pandas(rows, set())
    if known is None and output:
        raise FileNotFoundError(f"{output} has never been written. Catch this error to start from nothing.")
    if known is None:
        raise PermissionError(
            f"{name} is not an input of this notebook, whose inputs are: {', '.join(inputs) or 'none'}. "
            "Add it to the input tables."
        )
    if is_spark:
        return _spark().from_files(inputs[known])
    import pyarrow.parquet as pq

    schema = pq.ParquetFile(inputs[known][0]).schema
    return _to_pandas(_stored(known), {column.path for column in schema if str(column.logical_type) == "Interval"})


def _intervals(stored: list[bytes | None]) -> Any:
    """Arrow leaves Parquet's intervals as bytes. A month has no fixed length, so it needs a DateOffset."""
    import pandas as pd

    parts = [struct.unpack("<iiI", one) if one else None for one in stored]
    if any(one and one[0] for one in parts):
        return [one and pd.DateOffset(months=one[0], days=one[1], microseconds=one[2] * 1000) for one in parts]
    return pd.to_timedelta([one and pd.Timedelta(days=one[1], milliseconds=one[2]) for one in parts])


def _require_distinct(titles: list[str]) -> None:
    if not titles or len(set(map(_key, titles))) < len(titles):
        raise ValueError(f"A table needs columns with distinct names, not {titles}.")


def _to_arrow(df: Any) -> Any:
    if _spark().is_frame(df):
        rows = _spark().to_arrow(df)
        _require_distinct(rows.column_names)
        return rows
    import pandas as pd
    import pyarrow as pa

    if not isinstance(df, pd.DataFrame):
        raise TypeError(f"df must be a pandas DataFrame, or a Spark one, not {type(df).__name__}.")
    # A named index holds data, such as the keys of a groupby.
    if keys := [name for name in df.index.names if name is not None and name not in df.columns]:
        df = df.reset_index(keys)
    titles = ["_".join(filter(None, map(str, c))) if isinstance(c, tuple) else str(c) for c in df.columns]
    _require_distinct(titles)
    # A copy, because Arrow shares memory with a frame that the notebook may go on to change.
    df = df.set_axis(titles, axis=1).copy()
    for title, kind in df.dtypes.items():  # SQL has no type for months, or for the ranges of pd.cut
        if isinstance(getattr(kind, "categories", df[title]).dtype, pd.PeriodDtype | pd.IntervalDtype):
            df[title] = df[title].astype(object).map(str, na_action="ignore")
    return pa.Table.from_pandas(df, preserve_index=False).replace_schema_metadata()


def _joined(old: Any, new: Any, keys: list[str]) -> Any:
    """The new rows after the old ones, or in place of those that have their key."""
    import duckdb
    import pyarrow as pa

    spelling = {_key(title): title for title in old.column_names}
    new = new.rename_columns([spelling.get(_key(title), title) for title in new.column_names])
    if keys:
        using = ", ".join('"' + key.replace('"', '""') + '"' for key in keys)
        with duckdb.connect(config={"threads": 1}) as db:
            db.register("earlier", old.append_column("nekt_place", pa.array(range(old.num_rows), pa.int64())))
            db.register("later", new)
            kept = db.sql(f"SELECT nekt_place FROM earlier ANTI JOIN later USING ({using}) ORDER BY 1")
            old = old.take(kept.to_arrow_table()["nekt_place"])
    return pa.concat_tables([old, new], promote_options="permissive")


def save_table(
    df: Any,
    layer_name: str,
    table_name: str,
    mode: str = "overwrite",
    merge_keys: list[str] | str | None = None,
    schema_evolution: str = "merge",
    folder_name: str | None = None,
) -> bool:
    """Replace an output's rows, add to them, or merge by key. It takes effect when the notebook ends without an error.

    Layers have no folders here, so `folder_name` changes nothing.
    """
    output = _find(f"{layer_name}.{table_name}", _outputs())
    if output is None:
        outputs = ", ".join(_outputs())
        raise PermissionError(f"This notebook can save only to {outputs}, not {layer_name}.{table_name}.")
    if mode not in ("overwrite", "append", "merge"):
        raise ValueError(f"mode must be 'overwrite', 'append' or 'merge', not {mode!r}.")
    if schema_evolution not in ("merge", "strict", "overwrite"):
        raise ValueError(f"schema_evolution must be 'merge', 'strict' or 'overwrite', not {schema_evolution!r}.")
    keys = [merge_keys] if isinstance(merge_keys, str) else list(merge_keys or ())
    if mode != "merge":
        keys = []
    elif not keys:
        raise ValueError("mode='merge' needs merge_keys.")
    rows, before = _to_arrow(df), _saved.get(output)
    titles = set(map(_key, rows.column_names))
    if missing := [key for key in keys if _key(key) not in titles]:
        raise ValueError(f"merge_keys names {missing[0]!r}, which is not among the columns {rows.column_names}.")
    if mode == "overwrite" or before is None:
        _saved[output] = _Saved(rows, mode, keys, schema_evolution)
        return True
    if before.mode != "overwrite" and (before.mode, before.keys) != (mode, keys):
        raise ValueError(f"One run can append to {output}, or merge into it by one key, but not mix these.")
    earlier = set(map(_key, before.rows.column_names))
    if earlier - titles or (schema_evolution == "strict" and titles - earlier):
        raise ValueError(f"The columns {rows.column_names} differ from those saved before, {before.rows.column_names}.")
    before.rows = _joined(before.rows, rows, keys)
    return True


def _hand_over(saved: _Saved, descriptor: int) -> None:
    """Each output leaves through a pipe of its own: a line with the mode and how to apply it, then Parquet."""
    import duckdb

    # DuckDB writes it, because Arrow would store a length of time as a bare number.
    path = Path("/tmp/.saved.parquet")
    with duckdb.connect(config={"threads": 2}) as db:
        db.from_arrow(saved.rows).write_parquet(str(path))
    with os.fdopen(descriptor, "wb") as pipe, path.open("rb") as file:
        pipe.write(f"{saved.mode} {json.dumps([saved.evolution, *saved.keys])}\n".encode())
        shutil.copyfileobj(file, pipe)


def _run(code: str) -> None:
    global engine
    engine = _job["engine"]
    if engine == "spark":
        _spark().activate(_job["memory_mb"])
    linecache.cache["notebook.py"] = (len(code), None, code.splitlines(keepends=True), "notebook.py")
    module = sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        exec(compile(code, "notebook.py", "exec"), module.__dict__)
    except SystemExit as stop:
        if stop.code not in (0, None):
            raise
    for output, saved in _saved.items():
        _hand_over(saved, _outputs()[output])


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
