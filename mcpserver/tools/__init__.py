"""The tools. Each is thin: its rule is in `workspace.access`."""

from . import catalog, context, discovery, files, identity, pipelines, requests, sql
from .registry import TOOLS
