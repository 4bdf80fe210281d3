"""What the tables of routes are written with."""

from django.core.files.uploadedfile import SimpleUploadedFile


def csv_file():
    return SimpleUploadedFile("new.csv", b"id\n1\n")


def form(rank, **body):
    """A page that shows a form, and takes it."""
    return {"GET": rank, "POST": (rank, body)}
