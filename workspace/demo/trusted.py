"""The demo's trusted layer, built by one query and one notebook."""

from workspace import access
from workspace.access import Principal
from workspace.actions import catalog
from workspace.actions.pipelines import Draft
from workspace.errors import Unavailable
from workspace.models.pipelines import Pipeline, Run
from workspace.pipelines import definitions, sandbox, service

_CUSTOMER_ORDERS = """\
SELECT c.id AS customer_id, c.name, c.country, c.segment,
       count(*) AS paid_orders, sum(o.total) AS revenue, max(o.order_date) AS last_order_date
FROM raw.customers c
JOIN raw.orders o ON o.customer_id = c.id
WHERE o.status = 'paid'
GROUP BY ALL
ORDER BY customer_id
"""
_CUSTOMER_TIERS = """\
import nekt
import pandas as pd

customers = nekt.load_table(layer_name="trusted", table_name="customer_orders")
rank = customers["revenue"].astype(float).rank(pct=True)
customers["tier"] = pd.cut(rank, [0, 0.6, 0.9, 1], labels=["bronze", "silver", "gold"]).astype(str)
print(customers["tier"].value_counts().to_string())

nekt.save_table(df=customers[["customer_id", "tier"]], layer_name="trusted", table_name="customer_tiers")
"""


def _build(owner: Principal, pipeline: Pipeline, description: str, columns: dict[str, str]) -> None:
    written = service.run_here(owner, pipeline.slug).status == Run.Status.SUCCESS
    table = access.get_table(owner.refreshed(), pipeline.version.output.name)
    catalog.describe(owner, table, description, columns if written else None)


def create(owner: Principal) -> None:
    draft = Draft("Customer orders", "trusted", "customer_orders", schedule="0 6 * * *")
    query = definitions.save_query(owner, draft, _CUSTOMER_ORDERS, "duckdb")
    _build(owner, query, "Paid orders and revenue of each customer.", {"revenue": "In US dollars."})
    try:
        sandbox.program()
    except Unavailable:
        return
    draft = Draft("Customer tiers", "trusted", "customer_tiers", schedule="15 6 * * *")
    notebook = definitions.save_notebook(owner, draft, _CUSTOMER_TIERS)
    _build(owner, notebook, "The loyalty tier of each buyer.", {"tier": "gold, silver or bronze."})
