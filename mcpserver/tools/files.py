"""Tools that list and read the files of volumes."""

from typing import Annotated

from workspace import access
from workspace.access import Principal

from .lists import PageToken, paged
from .registry import Result, tool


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
