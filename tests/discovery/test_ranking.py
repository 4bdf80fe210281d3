import random

import numpy as np
import pytest

from workspace.discovery import ranking, words
from workspace.discovery.index import Index
from workspace.discovery.schema import Column, Key, Schema

CATALOG = {
    "raw.orders": "id customer_id total status",
    "trusted.orders": "id customer_id total status",
    "raw.order_items": "order_id product_id quantity",
    "raw.customers": "id name country",
    "raw.products": "id name price",
    "raw.tbl_x9": "a b",
    "erp.notasFiscais": "número dataDeEmissão",
    "erp.fornecedores": "codigo nome",
    "hr.employees": "id name salary",
    "hr.payslipitems": "code figure",
    "school.students": "pk name",
    "school.courses": "pk title",
    "school.xref": "a b",
    "school.rooms": "pk seats",
    "zoo.cars": "plate colour",
}
DESCRIPTIONS = {"trusted.orders": "One row per sale.", "raw.tbl_x9": "Churn risk scores, refreshed nightly."}
TABLES = [
    Schema(
        pk,
        *name.split("."),
        tuple(Column(c, "VARCHAR") for c in columns.split()),
        (),
        DESCRIPTIONS.get(name, ""),
    )
    for pk, (name, columns) in enumerate(CATALOG.items())
]
KEYS = [Key(12, ("a",), 10, ("pk",)), Key(12, ("b",), 11, ("pk",))]


def search(question, index=None, visible=TABLES, limit=5):
    index = index or Index(TABLES, KEYS)
    positions = np.array(sorted(index.position[table.id] for table in visible), int)
    return [table.full_name for table in ranking.rank(index, question, positions, limit)]


def test_identifiers_are_split_and_accents_folded():
    assert words.split("dataDeCriação_v2 HTTPStatus IDs") == [
        "data",
        "de",
        "criacao",
        "v",
        "2",
        "http",
        "status",
        "ids",
    ]


@pytest.mark.parametrize(
    ("question", "first"),
    [
        ("Who is at risk of churning?", "raw.tbl_x9"),
        ("notas por data de emissao", "erp.notasFiscais"),
        ("Qual é o salário dos funcionários?", "hr.employees"),
        ("list our suppliers", "erp.fornecedores"),
        ("vehicles", "zoo.cars"),
        ("items", "raw.order_items"),
        ("How many orders?", "trusted.orders"),
        ("orders in the raw layer", "raw.orders"),
        ("employee names ordered by salary", "hr.employees"),
        ("employee salary and name, as in raw.orders", "raw.orders"),
        ('employee salary and name, as in "raw"."orders"', "raw.orders"),
        ("customer country and name from tbl_x9", "raw.tbl_x9"),
    ],
)
def test_the_best_table_comes_first(question, first):
    assert search(question)[0] == first


def test_a_table_that_only_joins_two_others_is_included():
    assert set(search("Which students take which courses?", limit=3)) == {
        "school.students",
        "school.courses",
        "school.xref",
    }


def test_id_columns_join_without_a_declared_key():
    visible = [table for table in TABLES if table.layer != "trusted"]
    assert "raw.order_items" in search("price of products by status of orders", visible=visible, limit=3)


@pytest.mark.parametrize("question", ["the", "42", "注文", "_ a"])
def test_a_question_that_matches_nothing_still_gets_tables(question):
    assert len(search(question)) == 5


def test_an_empty_catalog_gives_nothing():
    assert search("orders", Index([], []), visible=[]) == []


def test_hidden_tables_leave_no_trace_in_the_order():
    chance, whole = random.Random(6), Index(TABLES, KEYS)
    vocabulary = [*CATALOG, *" ".join(CATALOG.values()).split(), "students", "courses", "churn", "sale"]
    for _ in range(150):
        visible = chance.sample(TABLES, chance.randint(1, 10))
        question = " ".join(chance.sample(vocabulary, 3))
        assert search(question, whole, visible, 10) == search(question, Index(visible, KEYS), visible, 10)


def test_an_updated_index_forgets_the_old_text():
    moved = Schema(14, "zoo", "cars", TABLES[14].columns, (), DESCRIPTIONS["raw.tbl_x9"])
    tables = [*TABLES[:5], Schema(5, "raw", "tbl_x9", TABLES[5].columns), *TABLES[6:14], moved]
    found = search("churn risk", Index(tables, KEYS, previous=Index(TABLES, KEYS)), limit=15)
    assert found[0] == "zoo.cars"
    assert found == search("churn risk", Index(tables, KEYS), limit=15)
