"""The built-in generator, judged by running its SQL beside a reference query."""

import random
from collections import Counter

import duckdb
import pytest

from workspace.discovery import builtin
from workspace.discovery.builtin.tokens import value_key
from workspace.discovery.schema import Column, Key, Schema

SHOP = """
CREATE SCHEMA shop; USE shop;
CREATE TABLE customers AS SELECT i AS id, 'Person ' || chr(65 + i::INT % 20) AS name,
    ['Brazil', 'US', 'São Tomé', 'Côte d''Ivoire'][1 + i % 7 % 4] AS country, 18 + i * 7 % 53 AS age,
    i % 3 = 0 AS is_active, DATE '2022-01-01' + i::INT * 20 AS signup_date, i % 4 AS rank FROM range(40) t(i);
CREATE TABLE orders AS SELECT i AS order_id, (sqrt(i) * 2)::BIGINT % 35 AS customer_id,
    ['paid', 'Paid', 'canceled', 'placed', 'on_hold'][1 + i % 7 % 5] AS status,
    (i * 37 % 1009)::DECIMAL(9, 2) AS amount, i * 3 % 101 AS revenue, 5000 + i AS order_number,
    TIMESTAMP '2023-11-01 23:30' + INTERVAL (i) DAY AS ordered_at,
    TIMESTAMP '2023-12-01' + INTERVAL (i) DAY AS shipped_at FROM range(300) t(i);
CREATE TABLE airlines AS SELECT i AS id, 'Air ' || i AS name FROM range(3) t(i);
CREATE TABLE flights AS SELECT i AS id, i * i % 3 AS airline, ['JFK', 'EWR'][1 + i % 2] AS origin,
    ['LAX', 'SFO'][1 + i % 2] AS destination, i % 5 AS "group", i * 2 AS "Seat ""count"" ²" FROM range(20) t(i);
"""
JOINED = "FROM orders o JOIN customers c ON o.customer_id = c.id"
PAID = "lower(status) = 'paid'"


class Shop:
    def __init__(self):
        self.engine = duckdb.connect(config={"threads": 1})  # so that ties fall the same way each time
        self.engine.execute(SHOP)
        self.tables = [
            Schema(pk, "shop", name, tuple(Column(*row[:2]) for row in self.rows(f"DESCRIBE {name}")))
            for pk, name in enumerate(["customers", "orders", "airlines", "flights"])
        ]
        self.keys = [Key(1, ("customer_id",), 0, ("id",)), Key(3, ("airline",), 2, ("id",))]
        self.read = []

    def rows(self, sql):
        return self.engine.execute(sql).fetchall()

    def lookup(self, table, phrases):
        self.read.append(table.name)
        for column in (column.name for column in table.columns if column.is_text):
            for (value,) in self.rows(f"SELECT DISTINCT {column} FROM {table.name}"):
                if value_key(value) in phrases:
                    yield value_key(value), column, value

    def ask(self, question, tables=None, **options):
        return builtin.generate(question, tables or self.tables, self.keys, self.lookup, **options)


@pytest.fixture(scope="module")
def shop():
    return Shop()


ANSWERED = {
    "How many orders are there?": "SELECT count(*) FROM orders",
    "number of orders": "SELECT count(*) FROM orders",
    "How many rows are in shop.orders?": "SELECT count(*) FROM orders",
    "How many different countries are there?": "SELECT count(DISTINCT country) FROM customers",
    "What is the total amount of paid orders?": f"SELECT sum(amount) FROM orders WHERE {PAID}",
    "What is the average order value?": "SELECT avg(amount) FROM orders",
    "Show the minimum, maximum and median age of customers.": "SELECT min(age), max(age), median(age) FROM customers",
    "How many cancelled orders do we have?": "SELECT count(*) FROM orders WHERE status = 'canceled'",
    "How many orders are on hold?": "SELECT count(*) FROM orders WHERE status = 'on_hold'",
    "How many orders are not paid?": f"SELECT count(*) FROM orders WHERE NOT {PAID}",
    "How many US customers?": "SELECT count(*) FROM customers WHERE country = 'US'",
    "how many customers are from sao tome or brazil": "SELECT count(*) FROM customers WHERE country IN ('São Tomé', 'Brazil')",
    "How many customers are in Côte d'Ivoire?": "SELECT count(*) FROM customers WHERE country LIKE 'C%'",
    "How many active customers are older than 30?": "SELECT count(*) FROM customers WHERE is_active AND age > 30",
    "How many orders have an amount between 100 and 1,000?": "SELECT count(*) FROM orders WHERE amount BETWEEN 100 AND 1000",
    "How many orders are from Brazil?": f"SELECT count(*) {JOINED} WHERE country = 'Brazil'",
    "How many orders in March 2024?": "SELECT count(*) FROM orders WHERE strftime(ordered_at, '%Y%m') = '202403'",
    "How many orders on 2024-02-29?": "SELECT count(*) FROM orders WHERE ordered_at::DATE = '2024-02-29'",
    "How many orders were shipped before 2024?": "SELECT count(*) FROM orders WHERE year(shipped_at) < 2024",
    "How many customers signed up after 2022?": "SELECT count(*) FROM customers WHERE year(signup_date) > 2022",
    "What was the revenue in 2023?": "SELECT sum(revenue) FROM orders WHERE year(ordered_at) = 2023",
    "How many orders in the last 900 years?": "SELECT count(*) FROM orders",
    "How many orders last week?": "SELECT 0",
    "Number of orders by status": "SELECT status, count(*) FROM orders GROUP BY 1",
    "For each country, what is the average age?": "SELECT country, avg(age) FROM customers GROUP BY 1",
    "revenue by country": f"SELECT country, sum(revenue) {JOINED} GROUP BY 1",
    "monthly revenue": "SELECT date_trunc('month', ordered_at)::DATE, sum(revenue) FROM orders GROUP BY 1 ORDER BY 1",
    "How many countries are there?": "SELECT count(DISTINCT country) FROM customers",
    "Total orders by status": "SELECT status, count(*) FROM orders GROUP BY 1",
    "Show the 2 largest orders": "SELECT * FROM orders ORDER BY amount DESC LIMIT 2",
    "How many customers signed up each year?": "SELECT year(signup_date), count(*) FROM customers GROUP BY 1",
    "Orders per year": "SELECT year(ordered_at), count(*) FROM orders GROUP BY 1 ORDER BY 1",
    "How many orders does each customer have?": f"SELECT name, count(*) {JOINED} GROUP BY c.id, name",
    "Top 3 customers by revenue": f"SELECT name, sum(revenue) {JOINED} GROUP BY c.id, name ORDER BY 2 DESC LIMIT 3",
    "Top 2 countries by number of customers": "SELECT country, count(*) FROM customers GROUP BY 1 ORDER BY 2 DESC LIMIT 2",
    "Top 5 orders by amount": "SELECT * FROM orders ORDER BY amount DESC LIMIT 5",
    "Show the 3 most recent orders": "SELECT * FROM orders ORDER BY ordered_at DESC LIMIT 3",
    "Who is the youngest customer?": "SELECT name FROM customers ORDER BY age LIMIT 1",
    "Which airline has the most flights?": "SELECT 'Air 1'",
    "Which countries have more than 10 customers?": "SELECT country FROM customers GROUP BY 1 HAVING count(*) > 10",
    "List customer names and ages in descending order of age": "SELECT name, age FROM customers ORDER BY age DESC",
    "How many flights have origin JFK?": "SELECT count(*) FROM flights WHERE origin = 'JFK'",
    "How many flights per group?": 'SELECT "group", count(*) FROM flights GROUP BY 1',
    "total seat count 2 of flights": "SELECT 380",
}


@pytest.mark.parametrize("question", ANSWERED)
def test_its_sql_gives_the_right_rows(shop, question):
    outcome = shop.ask(question)
    assert outcome.query, outcome.remark
    compare = list if "ORDER BY" in ANSWERED[question] else Counter
    assert compare(shop.rows(outcome.query.sql())) == compare(shop.rows(ANSWERED[question]))


@pytest.mark.parametrize(
    "question",
    [
        # A word is left over.
        "How many loyal customers are there?",
        "How many customers are from Narnia?",
        "How many customers have no orders?",
        "What percentage of orders are paid?",
        "How many orders have an amount over 50%?",
        "How many orders have an amount over 5k?",
        "How many orders in March?",
        "How many orders on 2023-02-30?",
        "How many customers are in IT?",
        "Delete all orders",
        "How many orders'; DROP TABLE orders; --",
        # Every word is known, but the query would need more than it can write.
        "Which customers have an age above the average age?",
        "What is the average number of orders per customer?",
        "What is the average age of customers with paid orders?",
        "How many customers have paid orders?",
        "Which customers have orders that are not paid?",
        "Which customer has the fewest orders?",
        "Which customers have fewer than 2 orders?",
        "Who is the oldest customer in each country?",
        "What is the total amount of the top 5 orders by revenue?",
        "List the order numbers of the youngest customer",
        "List the order numbers of the customer with the most orders",
        "What is the lowest amount and its status?",
        "How many orders are paid or have an amount over 100?",
        "How many customers and orders are there?",
        # It can be taken in two ways.
        "How many orders were placed in 2024?",
        "How many flights from LAX?",
        "How many customers are from Brazil and US?",
        "What is the average revenue per month?",
        "Which country has the highest amount?",
        "Which customer has the highest rank?",
        "What are the names of orders?",
        "Show the latest orders",
        "age by country",
        "What is the age in Brazil?",
        "Which flight has the most airlines?",
    ],
)
def test_it_declines_rather_than_guess(shop, question):
    outcome = shop.ask(question)
    assert outcome.query is None, outcome.query.sql()
    assert outcome.remark


def test_the_reason_names_the_word_that_it_did_not_know(shop):
    assert "'Narnia'" in shop.ask("How many customers are from Narnia?").remark


def test_it_reads_no_data_for_a_question_without_values(shop):
    shop.read.clear()
    assert shop.ask("What is the total amount of orders by status?").query
    assert shop.read == []


def test_namesakes_in_two_layers_need_a_choice(shop):
    orders = shop.tables[1]
    both = [orders, copy := Schema(9, "raw", "orders", orders.columns)]
    assert "raw.orders and shop.orders" in shop.ask("How many orders?", both).remark
    assert shop.ask("How many raw orders?", both).query.scope.base == copy
    assert shop.ask("How many orders?", both, standing={orders: 1}).query.scope.base == orders


@pytest.mark.parametrize("question", ["amount and " * 29 + "amount", "orders " * 500, "by order " * 30])
def test_a_question_with_endless_readings_is_declined(shop, question):
    assert shop.ask(question).query is None


def test_whatever_it_writes_for_scrambled_questions_runs(shop):
    chance, written = random.Random(6), 0
    questions = [question.rstrip("?.").split() for question in ANSWERED]
    for _ in range(200):
        first, second = chance.sample(questions, 2)
        pieces = first[: chance.randint(1, len(first))] + second[chance.randrange(len(second)) :]
        if query := shop.ask(" ".join(pieces)).query:
            shop.rows(query.sql())
            written += 1
    assert written > 10


def test_a_job_title_is_not_taken_for_a_persons_name(shop):
    columns = (Column("first_name", "VARCHAR"), Column("title", "VARCHAR"), Column("age", "INTEGER"))
    assert shop.ask("Who is the oldest employee?", [Schema(9, "hr", "employees", columns)]).query is None
    assert "SELECT title" in shop.ask("Which is the oldest book?", [Schema(9, "hr", "books", columns[1:])]).query.sql()


def test_a_timestamp_does_not_overrule_a_tables_own_calendar(shop):
    columns = (Column("year", "INTEGER"), Column("month", "INTEGER"), Column("logged", "TIMESTAMP"))
    trips = [Schema(9, "raw", "trips", columns)]
    assert "WHERE year = 2013" in shop.ask("How many trips in 2013?", trips).query.sql()
    assert shop.ask("How many trips in March 2013?", trips).query is None
