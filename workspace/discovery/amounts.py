"""Ties a question about money to the tables that hold the amounts, whatever they are called."""

from .schema import Schema
from .words import singular, split, stem

_ASKING = """
sale sell sold seller outsell outsold bestseller revenue turnover income earn earnings gross profit spend spent
buy bought purchase bill charge pay paid
venda vendas vender vendeu venderam vendemos vendido vendidos vendida vendidas receita faturamento faturar faturou
faturamos faturado compra compras comprar comprou compraram comprado gastar gastou gastaram gasto pagar pagou pagaram
"""
_ASKING_STEMS = frozenset(map(stem, _ASKING.split()))
_QUANTITY = frozenset(split("quantity qty quantidade qtd"))
_PRICE = frozenset(split("price preco"))
_AMOUNT = frozenset(split("total subtotal amount revenue sale valor receita faturamento"))
LINES, TOTALS = 0.9, 0.8  # what such a table counts for, where one named by the word counts 1


def asks_for_money(word: str) -> bool:
    return stem(word) in _ASKING_STEMS


def holds_amounts(table: Schema) -> float:
    """A price beside a quantity is a line of a sale. A price alone is only what something would cost."""
    numbers = [[singular(word) for word in split(column.name)] for column in table.columns if column.is_number]
    named = {word for name in numbers for word in name}
    if named & _QUANTITY and named & (_PRICE | _AMOUNT):
        return LINES
    return TOTALS if any(_AMOUNT.issuperset(name) or name[-1] in _AMOUNT - {"total"} for name in numbers if name) else 0
