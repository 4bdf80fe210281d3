"""Files on their way in: received into a staging folder, and held there while their owner checks them."""

import json
import os
import shutil
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler
from django.http import HttpRequest, UnreadablePostError
from django.http.multipartparser import MultiPartParserError

from workspace import access
from workspace.access import Principal
from workspace.errors import Canceled, Invalid, Limit, NotFound
from workspace.lakehouse import names
from workspace.lakehouse.readers.orders import Options
from workspace.models import lake

from .loads import Request

HOLD_SECONDS = 3600
HELD_PER_PERSON = 5
_NO_FILE = "No whole file arrived. Send it as multipart/form-data, in the field named file."


def require_size(size: int) -> None:
    if size > settings.NEKT_UPLOAD_MB * 2**20:
        raise Limit(f"The upload is larger than {settings.NEKT_UPLOAD_MB:,} MB (NEKT_UPLOAD_MB).")


class _Receiver(FileUploadHandler):
    """Writes a form's one file straight to its place. Django's own handlers leave litter after a crash."""

    chunk_size = 2**20

    def __init__(self, path: Path, files: ExitStack) -> None:
        super().__init__()
        self.path, self.files = path, files

    def new_file(self, field_name: str, *args: Any, **kwargs: Any) -> None:
        if field_name != "file" or self.path.exists():
            raise Invalid("Send one file, in the form field named file.")
        super().new_file(field_name, *args, **kwargs)
        self.target = self.files.enter_context(self.path.open("wb"))

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        require_size(start + len(raw_data))
        self.target.write(raw_data)

    def file_complete(self, file_size: int) -> UploadedFile:
        self.target.close()
        return UploadedFile(self.target, self.file_name, size=file_size)


@dataclass(frozen=True)
class Upload:
    folder: Path
    name: str

    @property
    def id(self) -> uuid.UUID:
        return uuid.UUID(self.folder.name)

    @property
    def path(self) -> Path:
        return self.folder / "file"

    def request(self, options: Options, yielding: bool = False) -> Request:
        """One that is `yielding` stops when a later one starts: each change of a setting asks for a preview."""
        turn = uuid.uuid4().hex
        with suppress(OSError):
            (self.folder / "turn").write_text(turn)

        def note(stage: str, share: float | None) -> None:
            with suppress(OSError):  # in files, because other processes serve this upload too
                if yielding and (self.folder / "turn").read_text() != turn:
                    raise Canceled("A later request for this upload took over.")
                (self.folder / "progress").write_text(json.dumps({"stage": stage, "share": share}))

        note("Starting", None)
        return Request(self.path, self.name, options, note)

    def progress(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            return json.loads((self.folder / "progress").read_text())
        return {}

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


@contextmanager
def receiving(actor: Principal, request: HttpRequest) -> Iterator[Callable[[], Upload]]:
    """Route a form's file into staging, before anything reads the form. Call the result to get the file.

    It is deleted when the block ends.
    """
    access.require_somewhere_to_load(actor)
    with lake().staging() as folder, ExitStack() as files:
        request.upload_handlers = [_Receiver(folder / "file", files)]

        def received() -> Upload:
            file = request.FILES.get("file")
            if not isinstance(file, UploadedFile):
                raise Invalid(_NO_FILE)
            return Upload(folder, names.clean_file(file.name or ""))

        try:
            yield received
        except (MultiPartParserError, UnreadablePostError):
            raise Invalid(_NO_FILE) from None


def hold(actor: Principal, upload: Upload) -> Upload:
    """Keep an upload for later requests. This process holds its folder, so a crash leaves nothing."""
    for older in _held_by(actor)[HELD_PER_PERSON - 1 :]:
        older.discard()
    with ExitStack() as staging:
        held = Upload(staging.enter_context(lake().staging()), upload.name)
        upload.path.rename(held.path)
        (held.folder / "upload.json").write_text(json.dumps([actor.identity, upload.name, time.time()]))
        threading.Thread(target=_expire, args=[held, staging.pop_all()], daemon=True).start()
    return held


def _expire(upload: Upload, staging: ExitStack) -> None:
    with staging, suppress(FileNotFoundError):
        while time.time() < upload.folder.stat().st_mtime + HOLD_SECONDS:
            time.sleep(1)


def _held_by(actor: Principal) -> list[Upload]:
    """Newest first."""
    found = []
    for note in lake().folder("staging").glob("*/upload.json"):
        with suppress(OSError, ValueError):
            owner, name, received = json.loads(note.read_text())
            found += [(received, Upload(note.parent, name))] if owner == actor.identity else []
    return [upload for _, upload in sorted(found, key=lambda entry: -entry[0])]


def get(actor: Principal, upload_id: uuid.UUID) -> Upload:
    """Only its sender can see an upload. Each use starts its hour again."""
    access.require_somewhere_to_load(actor)
    for upload in _held_by(actor):
        if upload.id == upload_id:
            with suppress(FileNotFoundError):
                os.utime(upload.folder)
                return upload
    raise NotFound("This upload is gone: it was loaded, or it expired. Send the file again.")
