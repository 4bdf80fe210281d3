"""Sends a volume's file to a browser or a REST client."""

from django.http import FileResponse

from workspace.models import File, lake


def attachment(file: File) -> FileResponse:
    """Never the file's own type: a browser must not run an uploaded page or script on this origin."""
    content = (lake().root / file.path).open("rb")
    response = FileResponse(content, as_attachment=True, filename=file.name, content_type="application/octet-stream")
    response["Content-Security-Policy"] = "default-src 'none'; sandbox"
    response.block_size = 2**18
    return response
