"""The one path for a principal's SQL: check, authorise, run, page."""

from .calls import Call, audited, current_call, enter
from .sql import Plan, bind, execute, materialize, preview, tables_in
