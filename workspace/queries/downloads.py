"""Sends a volume's file to a browser or a REST client."""

from django.http import FileResponse

from workspace import access
from workspace.access import Principal, budgets
from workspace.models import File, lake

from .calls import current_call


def attachment(file: File) -> FileResponse:
    """Never the file's own type: a browser must not run an uploaded page or script on this origin."""
    content = (lake().root / file.path).open("rb")
    response = FileResponse(content, as_attachment=True, filename=file.name, content_type="application/octet-stream")
    response["Content-Security-Policy"] = "default-src 'none'; sandbox"
    response.block_size = 2**18
    return response


def download(principal: Principal, path: str) -> FileResponse:
    file = access.get_file(principal, path)
    current_call().target = file.full_name
    budgets.require_left(principal, file.size)
    budgets.spend(principal, file.size)
    return attachment(file)
