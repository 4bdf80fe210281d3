"""The demo's raw and service tables. Values come from hashes, so every demo has the same rows."""

from typing import NamedTuple

import duckdb

from workspace import access
from workspace.access import Principal
from workspace.actions import catalog
from workspace.models import lake


class Spec(NamedTuple):
    name: str
    description: str
    sql: str
    columns: dict[str, str]
    primary_key: list[str]
    foreign_keys: dict[str, str] = {}  # column: the table whose id it holds


_MACROS = """
    CREATE SCHEMA raw; CREATE SCHEMA service;
    CREATE MACRO dice(i, salt, sides) AS (md5_number(i || salt) % sides::UHUGEINT)::INTEGER;
    CREATE MACRO pick(i, salt, items) AS items[1 + dice(i, salt, len(items))];
"""
_SPECS = [
    Spec(
        "raw.customers",
        "One row per customer of the shop.",
        """SELECT i::INTEGER AS id,
               pick(i, 'a', ['Aroma', 'Bossa', 'Cedro', 'Duna', 'Estrela', 'Farol']) || ' '
                   || pick(i, 'b', ['Café', 'Bakery', 'Bistro', 'Roasters']) || ' ' || i AS name,
               'buyer' || i || '@example.' || pick(i, 'f', ['com', 'net', 'org']) AS email,
               pick(i, 'c', ['São Paulo', 'Belém', 'Recife', 'Lisbon', 'Porto', 'Austin']) AS city,
               pick(i, 'c', ['Brazil', 'Brazil', 'Brazil', 'Portugal', 'Portugal', 'United States']) AS country,
               pick(i, 'd', ['retail', 'retail', 'wholesale']) AS segment,
               DATE '2024-01-01' + dice(i, 'e', 365) AS signup_date
           FROM range(1, 201) t(i)""",
        {"segment": "retail or wholesale.", "signup_date": "The day the customer signed up."},
        ["id"],
    ),
    Spec(
        "raw.products",
        "The products on sale, with list prices.",
        """SELECT id, name, category, price::DECIMAL(10, 2) AS price FROM (VALUES
               (1, 'House blend', 'beans', 14.5), (2, 'Single origin', 'beans', 19), (3, 'Decaf', 'beans', 15),
               (4, 'Hand grinder', 'equipment', 65), (5, 'Kettle', 'equipment', 48),
               (6, 'Espresso machine', 'equipment', 420), (7, 'Paper filters', 'accessories', 6.5),
               (8, 'Mug', 'accessories', 12)) t(id, name, category, price)""",
        {"price": "List price in US dollars."},
        ["id"],
    ),
    Spec(
        "raw.order_items",
        "The lines of each order: a product and a quantity.",
        """SELECT i::INTEGER AS id, (1 + i % 2000)::INTEGER AS order_id, p.id AS product_id,
               1 + dice(i, 'q', 4) AS quantity, p.price AS unit_price
           FROM range(1, 4501) t(i) JOIN raw.products p ON p.id = 1 + dice(i, 'p', 8) ORDER BY 1""",
        {"unit_price": "Price paid for one unit, in US dollars."},
        ["id"],
        {"order_id": "raw.orders", "product_id": "raw.products"},
    ),
    Spec(
        "raw.orders",
        "One row per order placed in the shop.",
        """SELECT order_id AS id, 1 + dice(order_id, 'c', 200) AS customer_id,
               DATE '2025-01-01' + order_id * 545 // 2000 AS order_date,
               pick(order_id, 's', ['paid', 'paid', 'paid', 'paid', 'paid', 'open', 'refunded']) AS status,
               sum(quantity * unit_price)::DECIMAL(12, 2) AS total
           FROM raw.order_items GROUP BY order_id ORDER BY 1""",
        {"status": "paid, open or refunded. Only paid orders are revenue.", "total": "In US dollars."},
        ["id"],
        {"customer_id": "raw.customers"},
    ),
    Spec(
        "raw.salaries",
        "Yearly pay of each employee. For Finance only.",
        """SELECT i::INTEGER AS employee_id, pick(i, 'd', ['sales', 'warehouse', 'support']) AS department,
               30000 + 500 * dice(i, 'y', 90) AS salary
           FROM range(1, 25) t(i)""",
        {"salary": "Gross, per year, in US dollars."},
        ["employee_id"],
    ),
    Spec(
        "service.monthly_revenue",
        "Revenue from paid orders, by month.",
        """SELECT date_trunc('month', order_date)::DATE AS month, sum(total)::DECIMAL(14, 2) AS revenue
           FROM raw.orders WHERE status = 'paid' GROUP BY 1 ORDER BY 1""",
        {"month": "The month's first day.", "revenue": "In US dollars."},
        ["month"],
    ),
]


def create(actor: Principal, layer: str = "") -> None:
    """In raw and service, or all in `layer`."""

    def placed(name: str) -> str:
        return f"{layer}.{name.partition('.')[2]}" if layer else name

    with duckdb.connect() as connection, lake().staging() as folder:
        connection.execute(_MACROS)
        for spec in _SPECS:
            connection.execute(f"CREATE TABLE {spec.name} AS {spec.sql}")
            connection.sql(f"FROM {spec.name}").write_parquet(str(folder / "table"))
            table = catalog.publish_table(actor, placed(spec.name), folder / "table")
            catalog.describe(actor, table, spec.description, spec.columns)
    for spec in _SPECS:
        keys = [
            ([column], access.get_table(actor, placed(target)), ["id"]) for column, target in spec.foreign_keys.items()
        ]
        catalog.set_keys(actor, access.get_table(actor, placed(spec.name)), spec.primary_key, keys)
