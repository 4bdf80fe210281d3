"""For each address and method: the lowest rank that may use it, and what to send. Other methods are for nobody."""

from . import analysis, loading, workspace

ROUTES = workspace.ROUTES | loading.ROUTES | analysis.ROUTES
