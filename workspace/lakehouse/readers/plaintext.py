"""Opens a text file for the CSV and JSON readers, with refusals that name the cause."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from workspace.errors import Invalid

from . import encodings
from .job import Job, shown


def encoding_of(job: Job, path: Path) -> encodings.Encoding:
    job.progress("Checking the encoding", None)
    encoding = encodings.detect(path, job.options.encoding)
    if encodings.is_binary(path, encoding):
        raise Invalid("It is neither text nor a format that holds tables. It may be damaged or encrypted.")
    if encoding.errors == encodings.STRAY_BYTES:
        job.warn(
            f"It is UTF-8 mixed with other bytes, which were read as Windows-1252, as in "
            f"{shown(encoding.guessed_from)}. If that is wrong, set --encoding."
        )
    elif encoding.guessed_from:
        job.warn(
            f"It is not UTF-8, and was read as {encoding.name}, as in {shown(encoding.guessed_from)}. "
            "If that is wrong, set --encoding."
        )
    return encoding


@contextmanager
def opened(path: Path, encoding: encodings.Encoding) -> Iterator[TextIO]:
    try:
        with encoding.open(path) as file:
            yield file
    except UnicodeError:
        raise Invalid(
            f"Line {_faulty_line(path, encoding):,} is not valid {encoding.name}. "
            "The file may be cut off; if it has another encoding, set --encoding."
        ) from None


def _faulty_line(path: Path, encoding: encodings.Encoding) -> int:
    decoder = codecs.getincrementaldecoder(encoding.name)()
    line = 1
    with path.open("rb") as file:
        try:
            while chunk := file.read(encodings.CHUNK):
                line += decoder.decode(chunk).count("\n")
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object[: error.start].decode(encoding.name, "replace").count("\n")
    return line
