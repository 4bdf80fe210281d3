"""Finds the tables in a file or folder. A file's content decides its format; its name is only checked."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

from workspace.errors import Invalid, Refusal
from workspace.lakehouse import names

from . import archives, delimited, duckdb_files, encodings, json_files, parquet, sqlite_files, workbooks
from .job import Found, Job
from .orders import Empty

MAX_NESTING = 3
_SUFFIXES = {
    "CSV": ".csv .tsv .tab .txt .psv",
    "JSON": ".json .jsonl .ndjson",
    "Parquet": ".parquet .pq",
    "Excel": ".xlsx .xlsm .xlsb .xls .ods",
    "SQLite or DuckDB": ".sqlite .sqlite3 .db .duckdb .ddb",
    "gzip": ".gz",
    "zip": ".zip",
}
_CLAIMS = {suffix: kind for kind, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_SIGNATURES = {
    rb"\x1f\x8b": "gzip",
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"PAR1[\x00-\x1f]": "Parquet",
    rb"SQLite format 3\x00": "SQLite",
    rb"(?s).{8}DUCK..\x00\x00": "DuckDB",
    rb"\xd0\xcf\x11\xe0": "Excel",
}
_FOREIGN = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "an archive other than zip or gzip",
    rb"(?s).{257}ustar": "a tar archive",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": "a web page or an XML document",
    rb"version https://git-lfs": "a Git LFS pointer to a file",
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_JSON_START = re.compile(r'\s*(```\w*\s*)?(//.*\s*)*(\{\s*["}]|\[\s*([{\[\]"]|[-\d.,\s]+(\]\s*)?$))')


@contextmanager
def about(job: Job, label: str) -> Iterator[None]:
    """Make the block's warnings and refusals name the file, or the part of it, that they concern."""
    outer, job.label = job.label, label
    try:
        yield
    except Refusal as refusal:
        if not str(refusal).startswith(job.order.label):
            refusal.args = (f"{label}: {refusal}",)
        raise
    finally:
        job.label = outer


def find(job: Job) -> list[Found]:
    path = job.order.source
    if not path.is_dir():
        return _in_file(job, _reachable(job, path), job.order.label, 0)
    files = {PurePosixPath(file.relative_to(path)): file for file in sorted(path.rglob("*")) if file.is_file()}
    files = {name: _reachable(job, file) for name, file in files.items() if _wanted(job, name)}
    return _in_folder(job, files, job.order.label, 0)


def _reachable(job: Job, path: Path) -> Path:
    """The engine opens only paths in UTF-8, which those unpacked from a Windows archive often are not."""
    if str(path).isprintable():
        return path
    link = job.scratch()
    link.symlink_to(path)
    return link


def stem(filename: str) -> str:
    path = PurePosixPath(filename)
    while path.suffix.lower() in _CLAIMS:
        path = path.with_suffix("")
    return path.name


def _in_file(job: Job, path: Path, filename: str, depth: int) -> list[Found]:
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise Empty("It is empty.")
    if depth > MAX_NESTING:
        raise Invalid(f"It has archives inside archives, more than {MAX_NESTING} deep.")
    name = stem(filename)
    claim = _CLAIMS.get(PurePosixPath(filename).suffix.lower())
    kind = next((kind for pattern, kind in _SIGNATURES.items() if re.match(pattern, head)), None)
    members = archives.members(job, path) if kind == "zip" else []
    if any(member.filename.replace("\\", "/") in _WORKBOOK_PARTS for member in members):
        archives.verify(path)
        kind = "Excel"
    kind = kind or _kind_of_text(job, path, head, claim)
    if claim and claim != ("SQLite or DuckDB" if kind in ("SQLite", "DuckDB") else kind):
        _mislabelled(job, filename, claim, kind)
    match kind:
        case "gzip":
            return _in_file(job, archives.gunzip(job, path), re.sub(r"(?i)\.gz$", "", filename), depth + 1)
        case "zip":
            wanted = [member for member in members if _wanted(job, PurePosixPath(member.filename))]
            return _in_folder(job, archives.unzip(job, path, wanted), filename, depth + 1)
        case "Excel":
            return workbooks.sheets(job, path)
        case "SQLite":
            return sqlite_files.tables(job, path)
        case "DuckDB":
            return duckdb_files.tables(job, path)
        case "Parquet":
            return [Found(name, partial(parquet.read, job, {PurePosixPath(filename): path}, name), job.label)]
        case "JSON":
            return json_files.tables(job, path, name)
    return [Found(name, partial(delimited.read, job, path, name), job.label)]


def _kind_of_text(job: Job, path: Path, head: bytes, claim: str | None) -> str:
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, head):
            raise Invalid(f"It is {what}, which cannot be loaded as a table.")
    encoding = encodings.detect(path, job.options.encoding, limit=len(head))
    if claim not in (None, "CSV", "JSON") and encodings.is_binary(path, encoding):
        raise Invalid(f"It is not the {claim} file that its name says. It may be damaged or encrypted.")
    text = head[encoding.start :].decode(encoding.name, "replace")
    if _JSON_START.match(text) or (claim == "JSON" and text.lstrip()[:1] in ("{", "[", "")):
        return "JSON"
    return "CSV"


def _mislabelled(job: Job, filename: str, claim: str, kind: str) -> None:
    """A signature, or JSON's syntax, proves a format. Any text at all would pass for CSV."""
    suffix = PurePosixPath(filename).suffix
    if kind == "CSV" and suffix.lower() != ".xls":  # many programs export text under that name
        raise Invalid(f"It is named {suffix}, but holds plain text, not {claim}. If it is CSV, rename it to .csv.")
    if suffix.lower() != ".txt":
        job.warn(f"It is named {suffix}, but is really {'text' if kind == 'CSV' else kind}, and was read as that.")


def is_data_file(name: PurePosixPath) -> bool:
    return name.suffix.lower() in _CLAIMS and not re.match(r"(?i)(readme|license|leia-?me)\b", name.name)


def _wanted(job: Job, name: PurePosixPath) -> bool:
    """False for what operating systems and other tools leave beside data, and for other kinds of file."""
    if any(part.startswith((".", "~$", "__MACOSX", "_temporary")) and part != ".." for part in name.parts):
        return False
    if "_delta_log" in name.parts:
        raise Invalid("It holds a Delta table, whose files include deleted rows. Export it as plain Parquet.")
    if is_data_file(name):
        return True
    if not name.name.startswith("_"):
        job.warn(f"{str(name)!r} was left out: its name is not that of a data file.")
    return False


def _in_folder(job: Job, files: dict[PurePosixPath, Path], folder: str, depth: int) -> list[Found]:
    found = []
    datasets = _datasets(job, files)
    for root, parts in datasets.items():
        name = root.name or folder
        label = f"{job.label}/{root}" if root.name else job.label
        found.append(Found(stem(name), partial(parquet.read, job, parts, stem(name)), label))
    origins: dict[int, PurePosixPath] = {}
    taken = {part for parts in datasets.values() for part in parts}
    for member, path in files.items():
        if member not in taken:
            with about(job, f"{job.label}/{member}"):
                tables = _in_file(job, path, member.name, depth)
            for table in tables:
                if table.sheet or table.inner:
                    table.name = stem(member.name) + (f"_{table.name}" if len(tables) > 1 else "")
                    table.inner = False
            found += tables
            origins.update((id(table), member) for table in tables)
    repeated = Counter(names.key(table.name) for table in found)
    for table in found:  # 2025/sales.csv and 2026/sales.csv
        if repeated[names.key(table.name)] > 1 and id(table) in origins:
            table.name = "_".join([*origins[id(table)].parent.parts, table.name])
    return found


def _datasets(job: Job, files: dict[PurePosixPath, Path]) -> dict[PurePosixPath, dict[PurePosixPath, Path]]:
    """Parquet files that are parts of one table, by their folder."""
    parts = {name: path for name, path in files.items() if _CLAIMS.get(name.suffix.lower()) == "Parquet"}
    one_table = len(parts) == len(files) and not (job.order.every_table or job.options.pick)
    datasets: dict[PurePosixPath, dict[PurePosixPath, Path]] = {}
    for name, path in parts.items():
        root = next(parent for parent in name.parents if "=" not in parent.name)
        numbered = re.search(r"^(part|data|chunk)[-_.]?\d|^[\d_-]+\.|[0-9a-f]{12}", name.name)
        if one_table or numbered or root != name.parent:
            datasets.setdefault(root, {})[name] = path
    return datasets
