"""Verdicts for a whole catalog at once. Apart, because importing numpy would slow every command."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from workspace.models import Level

from .principal import Principal

Ids = NDArray[np.integer[Any]]


def visible(principal: Principal, tables: Ids, layers: Ids) -> NDArray[np.bool_]:
    """Whether the principal may see each table. `layers` has each one's layer, as of the principal's revision."""
    reach = principal.reach
    if reach.everything:
        return np.ones(len(tables), bool)
    return np.isin(tables, reach.ids("table", Level.VIEWER)) | np.isin(layers, reach.ids("layer", Level.VIEWER))


def restricted(principal: Principal, tables: Ids, layers: Ids) -> NDArray[np.bool_]:
    """Whether the principal sees each table only through a restriction."""
    found = np.isin(tables, list(principal.reach.limited))
    for at in np.flatnonzero(found):
        found[at] = bool(principal.reach.terms(int(tables[at]), int(layers[at])))
    return found
