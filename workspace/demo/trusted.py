"""The demo's trusted layer."""

import threading

from workspace import queries
from workspace.access import Principal
from workspace.actions import catalog
from workspace.models import lake

_CUSTOMER_ORDERS = """\
SELECT c.id AS customer_id, c.name, c.country, c.segment,
       count(*) AS paid_orders, sum(o.total) AS revenue, max(o.order_date) AS last_order_date
FROM raw.customers c
JOIN raw.orders o ON o.customer_id = c.id
WHERE o.status = 'paid'
GROUP BY ALL
ORDER BY customer_id
"""


def create(owner: Principal) -> None:
    with lake().staging() as folder:
        queries.materialize(owner, _CUSTOMER_ORDERS, "duckdb", folder / "table", threading.Event())
        table = catalog.publish_table(owner, "trusted.customer_orders", folder / "table")
    catalog.describe(owner, table, "Paid orders and revenue of each customer.", {"revenue": "In US dollars."})
