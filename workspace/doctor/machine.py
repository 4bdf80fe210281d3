"""The data folder, its disk, and what this machine can run."""

import os
import shutil
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

from django.conf import settings

from workspace.errors import Unavailable

from .findings import Finding, fault, note, ok

MIN_FREE_BYTES = 2**30


def data_folder() -> Iterator[Finding]:
    folder: Path = settings.NEKT_DATA_DIR
    key = folder / "secret_key"
    if not key.exists():
        yield fault(
            f"{folder} has no secret_key, so it holds no workspace or has lost the key.",
            "Set NEKT_DATA_DIR as the server has it. Or start the server, which makes what is missing.",
        )
    elif not key.read_text().strip():
        yield fault(f"{key} is empty.", "Delete it and restart the server. Everyone is then signed out.")
    elif locked := _first_unwritable(folder):
        yield fault(f"This user cannot write to {locked}.", f"Run as the server's user, or chown -R {folder} to it.")
    elif folder.stat().st_mode & stat.S_IRWXO:
        yield fault(f"{folder} is open to every user of this machine.", f"Run chmod o-rwx {folder}")
    else:
        yield ok(str(folder))


def _first_unwritable(folder: Path) -> Path | None:
    """A command run once as root leaves such files behind."""
    for path in (folder, *folder.glob("*"), *folder.glob("lake/*")):
        if path.name not in ("secret_key", "lost+found") and not os.access(path, os.W_OK) and path.exists():
            return path
    return None


def disk() -> Iterator[Finding]:
    folder: Path = settings.NEKT_DATA_DIR
    usage = shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists()))
    text = f"{usage.free / 2**30:,.1f} GB of {usage.total / 2**30:,.1f} GB are free."
    if usage.free < MIN_FREE_BYTES:
        yield fault(f"Only {text}", "Free some space, lower NEKT_CACHE_MB, or move the data folder to a larger disk.")
    else:
        yield ok(text)


def notebook_sandbox() -> Iterator[Finding]:
    from workspace.pipelines import sandbox

    if sys.platform != "linux":
        yield note("Notebooks need Linux. Query pipelines work without it.")
        return
    try:
        yield ok(f"Notebooks run in {sandbox.program()}.")
    except Unavailable as refusal:
        yield fault(str(refusal).removesuffix(sandbox.remedy()).strip(), sandbox.remedy())


def search() -> Iterator[Finding]:
    from workspace.discovery import embedding

    if embedding.is_available():
        yield ok("By words and by meaning.")
    elif settings.NEKT_SEARCH_VECTORS:
        yield fault(
            "The word vectors did not load, so search goes by words alone.",
            "Install wordllama, tokenizers and safetensors again, or set NEKT_SEARCH_VECTORS=0 to do without.",
        )
    else:
        yield note("By words alone, as NEKT_SEARCH_VECTORS is 0.")
