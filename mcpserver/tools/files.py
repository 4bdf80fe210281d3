"""Tools that list and read the files of volumes."""

from typing import Annotated

from workspace import access
from workspace.access import Principal
from workspace.queries.files import read

from .lists import PageToken, paged
from .registry import Result, WithImage, tool


@tool(read_only=True)
def list_files(
    principal: Principal,
    volume: Annotated[str | None, "Only this volume, such as raw/contracts."] = None,
    page_token: PageToken = None,
) -> Result:
    """List the files that you can read. Pass a file's path to read_file."""
    files = access.files(principal)
    if volume:
        files = files.filter(volume=access.get_volume(principal, volume))
    return paged(
        "files",
        files,
        lambda file: {"path": file.full_name, "size": file.size, "content_type": file.content_type},
        page_token,
    )


@tool(read_only=True)
def read_file(
    principal: Principal,
    path: Annotated[str, "As list_files gives it, such as raw/contracts/lease.pdf."],
    page_token: PageToken = None,
    image_only: Annotated[bool, "Set it if you read an image and got its path but no picture."] = False,
) -> Result | WithImage:
    """Read a file: the text of a text file or a PDF, in pages if it is long, or an image. If a file has no
    text, the reply's note says why."""
    content = read(principal, path, page_token)
    result: Result = {"path": content.file.full_name, "content_type": content.content_type}
    if content.image:
        return WithImage(result, content.image, content.content_type, structured=not image_only)
    extras = {"note": content.note, "next_page_token": content.next_page_token}
    return result | {"text": content.text} | {key: value for key, value in extras.items() if value}
