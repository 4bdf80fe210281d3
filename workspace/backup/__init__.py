"""The whole workspace in one zip file: a manifest, the database as SQLite, and every stored file."""

from .archive import FORMAT
from .restoring import restore
from .saving import require_a_workspace, write
