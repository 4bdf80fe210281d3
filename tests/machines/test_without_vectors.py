"""Where the word vectors cannot be had, search goes by words."""

import sys

import pytest

from tests.discovery import test_passages, test_ranking
from workspace.discovery import embedding, index
from workspace.doctor import machine


def forget():
    for cached in (embedding._model, index._name_words, index._unjoin):
        cached.cache_clear()


@pytest.fixture(params=["setting", "wordllama", "tokenizers"])
def cause(request, settings, monkeypatch):
    if request.param == "setting":
        settings.NEKT_SEARCH_VECTORS = False
    else:
        monkeypatch.setitem(sys.modules, request.param, None)  # as if it were not installed
    forget()
    yield request.param
    forget()


def test_tables_are_found_by_words_glossary_and_joins(cause):
    assert not embedding.is_available()
    assert test_ranking.search("Who is at risk of churning?")[0] == "raw.tbl_x9"
    assert test_ranking.search("list our suppliers")[0] == "erp.fornecedores"
    test_ranking.test_a_table_that_only_joins_two_others_is_included()


def test_passages_are_found_by_words(cause):
    assert test_passages.found("Como calculamos a receita?")[0] == "Revenue"
    assert test_passages.found("Where do penguins sleep?") == []


def test_the_doctor_tells_a_choice_from_a_fault(cause):
    assert [finding.verdict for finding in machine.search()] == ["note" if cause == "setting" else "FAULT"]
