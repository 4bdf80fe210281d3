"""The text of a stored file, a page at a time. Neither a long text nor a long PDF is read whole."""

import codecs
import re
import time
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from workspace.errors import Invalid
from workspace.words import first_few

from .engine.pages import json_size
from .launcher import Request
from .readers import encodings, process
from .readers.orders import Progress

ENCODING_SAMPLE = 32 * 2**20
PDF_SECONDS = 5  # then a reply ends, however little text its pages had
_IMAGES = {
    rb"\x89PNG\r\n": "image/png",
    rb"\xff\xd8\xff": "image/jpeg",
    rb"GIF8[79]a": "image/gif",
    rb"(?s)RIFF....WEBP": "image/webp",
}

Position = tuple[int, int]  # a PDF's page and a character on it; or 0 and a byte


@dataclass(frozen=True)
class Passage:
    text: str = ""
    next: Position | None = None
    note: str = ""  # why there is no text, or what to know about it


@dataclass(frozen=True)
class Wanted(Request[Progress, Passage]):
    path: Path
    start: Position
    size: int  # of the text as JSON, in bytes

    def answer(self, context: Progress) -> Passage:
        return read_pdf(self, context)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


def image_type(path: Path) -> str | None:
    """The media type, if the content is an image of a kind that agents can be shown."""
    head = _head(path)
    return next((kind for signature, kind in _IMAGES.items() if re.match(signature, head)), None)


def read(wanted: Wanted, label: str, allowance: process.Allowance) -> Passage:
    head = _head(wanted.path)
    if not head:
        return Passage(note="This file is empty.")
    if head.lstrip(codecs.BOM_UTF8 + b" \r\n").startswith(b"%PDF-"):
        return process.ask(wanted, label, allowance)
    encoding = _encoding(wanted.path)
    if encodings.is_binary(wanted.path, encoding):
        return Passage(note="This file has no text that can be read: it is neither plain text nor a PDF.")
    return _read_text(wanted, encoding)


@lru_cache(256)  # a stored file never changes
def _encoding(path: Path) -> encodings.Encoding:
    return encodings.detect(path, limit=ENCODING_SAMPLE)


def _read_text(wanted: Wanted, encoding: encodings.Encoding) -> Passage:
    start = max(wanted.start[1], encoding.start)
    with wanted.path.open("rb") as file:
        file.seek(start)
        data = file.read(wanted.size)
    end = wanted.path.stat().st_size
    errors = encodings.STRAY_BYTES if encoding.name == "utf-8" else "replace"
    while True:
        decoder = codecs.getincrementaldecoder(encoding.name)(errors)
        text = decoder.decode(data, final=start + len(data) >= end)
        if (size := json_size(text)) <= wanted.size:
            break
        data = data[: len(data) * wanted.size // size - 1]
    stop = start + len(data) - len(decoder.getstate()[0])  # a character cut in two opens the next page
    note = f"This file is not plain UTF-8, and was read as {encoding.name}." if encoding.guessed_from else ""
    return Passage(text, (0, stop) if stop < end else None, note)


def read_pdf(wanted: Wanted, progress: Progress) -> Passage:
    import pypdf

    try:
        with wanted.path.open("rb") as file:
            pdf = pypdf.PdfReader(file)
            if pdf.is_encrypted and not pdf.decrypt(""):
                return Passage(note="This PDF is protected by a password, so its text cannot be read.")
            deadline = time.monotonic() + PDF_SECONDS
            (first, offset), text, blank, following = wanted.start, "", [], None
            for number in range(first, len(pdf.pages)):
                if number > first and time.monotonic() > deadline:
                    following = (number, 0)
                    break
                content = pdf.pages[number].extract_text().strip().encode(errors="replace").decode()
                blank += [] if content else [number + 1]
                rest = (f"[Page {number + 1}]\n{content}\n\n" if content else "")[offset:]
                fitting = _fitting(rest, wanted.size - json_size(text))
                text += fitting
                if fitting != rest:
                    following = (number, offset + len(fitting))
                    break
                offset = 0
    except Exception as error:  # a damaged PDF can raise nearly anything
        raise Invalid("This PDF is cut off or damaged, so its text cannot be read.") from error
    return Passage(text, following, _about_blank_pages(blank, whole=not (text or first or following)))


def _fitting(text: str, room: int) -> str:
    while text and (size := json_size(text)) > room:
        text = text[: max(0, len(text) * room // size - 1)]
    return text


def _about_blank_pages(pages: list[int], whole: bool) -> str:
    if whole:
        return "This PDF has no text. Its pages may be scanned images."
    return f"These pages have no text, and may be scanned images: {first_few(pages, 20)}." if pages else ""
