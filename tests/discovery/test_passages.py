import pytest

from workspace.discovery.passages import PASSAGE_LENGTH, Library, cut

HANDBOOK = """Welcome.

# Metrics
## Churn
A customer has churned after ninety days without an order.

```sql
# not a heading
```
## Revenue
Revenue is the amount of paid orders, less refunds.

# Calendar
The fiscal year starts in February.
"""


def found(question):
    return [passage.headings[-1] for passage in Library(cut("1", "Handbook", HANDBOOK)).search(question)]


def test_passages_follow_headings_and_not_comments_in_code():
    passages = cut("1", "Handbook", HANDBOOK)
    assert [passage.headings[1:] for passage in passages] == [
        (),
        ("Metrics", "Churn"),
        ("Metrics", "Revenue"),
        ("Calendar",),
    ]
    assert "# not a heading" in passages[1].text


def test_each_piece_of_a_long_table_has_its_header_and_no_row_is_lost():
    rows = [f"| term {n} | meaning {n} |" for n in range(400)]
    passages = cut("1", "Terms", "\n".join(["| Term | Meaning |", "|---|---|", *rows]))
    assert len(passages) > 1
    assert all(passage.text.startswith("| Term | Meaning |") for passage in passages)
    assert [line for passage in passages for line in passage.text.split("\n")[2:]] == rows


@pytest.mark.parametrize("text", ["word " * 5000, "x" * 25_000, "# " + "word " * 5000])
def test_one_endless_line_is_cut_too(text):
    passages = cut("1", "Long", text)
    assert max(len(passage.text) for passage in passages) <= PASSAGE_LENGTH
    assert sum(len(passage.text) for passage in passages) > 24_000


def test_every_part_of_a_question_is_answered():
    assert set(found("What is churn, how do we count revenue and when does the fiscal year start?")) >= {
        "Churn",
        "Revenue",
        "Calendar",
    }


def test_a_portuguese_question_finds_english_text():
    assert found("Como calculamos a receita?")[0] == "Revenue"


def test_an_unrelated_question_finds_nothing():
    assert found("Where do penguins sleep?") == []


@pytest.mark.parametrize("passages", [[], cut("1", "The", "# the"), cut("1", "-", "...")])
def test_a_library_without_words_finds_nothing(passages):
    assert Library(passages).search("revenue") == []
