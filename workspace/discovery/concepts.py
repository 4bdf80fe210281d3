"""Ties words about money, time and people to the tables that hold such things, whatever their columns are called."""

import re
from collections.abc import Callable
from typing import NamedTuple

from .schema import Schema
from .words import singular, split, stem

WHO = "who"  # it stands for every word that asks for a person
_ASKS_WHO = re.compile(r"(^|[.?!]\s)\W*(who|whose|quem)\b", re.IGNORECASE)
_MONEY = """
sale sell sold seller outsell outsold bestseller revenue turnover income earn earnings gross profit spend spent
buy bought purchase bill charge pay paid
venda vendas vender vendeu venderam vendemos vendido vendidos vendida vendidas receita faturamento faturar faturou
faturamos faturado compra compras comprar comprou compraram comprado gastar gastou gastaram gasto pagar pagou pagaram
"""
_TIME = """
year yearly annual quarter quarterly month monthly week weekly daily today yesterday recent recently
ano anual trimestre mes mensal semana semanal hoje ontem
"""
_QUANTITY = frozenset(split("quantity qty quantidade qtd"))
_PRICE = frozenset(split("price preco"))
_AMOUNT = frozenset(split("total subtotal amount revenue sale valor receita faturamento"))
_SURNAME = [{"last", "name"}, {"family", "name"}, {"lastname"}, {"surname"}, {"sobrenome"}]
# What such a table counts for, where one that is named by the word counts 1.
LINES, TOTALS, DATED, PEOPLE = 0.9, 0.8, 0.6, 0.8


class Concept(NamedTuple):
    stems: frozenset[str]
    held_by: Callable[[Schema], float]


def _amounts(table: Schema) -> float:
    """A price beside a quantity is a line of a sale. A price alone is only what something would cost."""
    numbers = [[singular(word) for word in split(column.name)] for column in table.columns if column.is_number]
    named = {word for name in numbers for word in name}
    if named & _QUANTITY and named & (_PRICE | _AMOUNT):
        return LINES
    is_total = (_AMOUNT.issuperset(name) or name[-1] in _AMOUNT - {"total"} for name in numbers if name)
    return TOTALS if any(is_total) else 0


def _dates(table: Schema) -> float:
    return DATED if any(column.is_time for column in table.columns) else 0


def _people(table: Schema) -> float:
    names = [set(split(column.name)) for column in table.columns if column.is_text]
    return PEOPLE if any(surname <= name for name in names for surname in _SURNAME) else 0


CONCEPTS = [
    Concept(frozenset(map(stem, _MONEY.split())), _amounts),
    Concept(frozenset(map(stem, _TIME.split())), _dates),
    Concept(frozenset([WHO]), _people),
]


def asks_who(question: str) -> bool:
    return bool(_ASKS_WHO.search(question))
