"""Reads the files of volumes for a principal. Access is checked again for every page."""

from dataclasses import dataclass

from django.conf import settings
from django.core import signing

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid, Limit
from workspace.lakehouse import texts
from workspace.lakehouse.readers.process import Allowance
from workspace.models import File, lake

MAX_IMAGE_MB = 5
_ENVELOPE_BYTES = 400  # of a reply, besides the path and the text


@dataclass(frozen=True)
class Content:
    file: File
    content_type: str
    text: str = ""
    note: str = ""
    next_page_token: str | None = None
    image: bytes | None = None


def read(principal: Principal, path: str, page_token: str | None = None) -> Content:
    file = access.get_file(principal, path)
    stored = lake().root / file.path
    if kind := texts.image_type(stored):
        if file.size > MAX_IMAGE_MB * 2**20:
            raise Limit(f"{file} is an image of more than {MAX_IMAGE_MB} MB, which is too large to return.")
        return Content(file, kind, image=stored.read_bytes())
    # A position means nothing in another file, or in a later version of this one.
    signer = signing.Signer(salt=f"file-page-{file.blob}")
    try:
        page, offset = map(int, signer.unsign(page_token).split(".")) if page_token else (0, 0)
    except signing.BadSignature:
        raise Invalid("page_token is not valid, or the file has been replaced. Read it from the start.") from None
    room = max(500, settings.NEKT_REPLY_BYTES - _ENVELOPE_BYTES - len(file.full_name.encode()))
    allowance = Allowance(settings.NEKT_QUERY_SECONDS, settings.NEKT_QUERY_MEMORY_MB, "NEKT_QUERY")
    passage = texts.read(texts.Wanted(stored, (page, offset), room), file.full_name, allowance)
    following = signer.sign("{}.{}".format(*passage.next)) if passage.next else None
    return Content(file, file.content_type, passage.text, passage.note, following)
