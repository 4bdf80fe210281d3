"""Tells a row that sums others from a row of data. A label makes it a suspect, and only the arithmetic convicts."""

import re
from collections import deque
from collections.abc import Iterable
from typing import Literal, NamedTuple

from .cells import Entry, at, filled, kind
from .job import Job, shown
from .sums import Match, Sums, are_convincing

_WORDS = "total|totals|totais|totales?|totaal|sum|soma|suma|summe|gesamt|gesamtsumme|razem|toplam|итого|всего|合計|合计"
_WORD = re.compile(rf"\b(?:sub-?)?(?:{_WORDS})\b", re.IGNORECASE)
_EXACT = re.compile(rf"(?:grand |sub[- ]?)?(?:{_WORDS})(?: geral| general| général)? ?:?", re.IGNORECASE)
_OF_A_GROUP = re.compile(rf"(?:sub-?)?(?:{_WORDS}) (?:for|of|de|do|da|für) ", re.IGNORECASE)
_SUMMARY = re.compile("(?:all|overall|average|mean|median|média|todos):?", re.IGNORECASE)
_LABEL_COLUMNS = 5
_LEVELS = 50  # of earlier totals, from any of which a later one may count
_FIGURES_WITHOUT_LABEL = 6  # two prices often add up to a third
_MOST_MISSES = 200  # with this many suspects that are no sums, the rest are not worth the time

# `exact` is "Total", `loose` is "North total" but also "Total Recall", and `none` is numbers alone.
# `category` is "Total" in a row that is otherwise like a record, such as "2020, Total, 230".
Label = Literal["exact", "loose", "none", "category"]


class Suspect(NamedTuple):
    label: Label
    text: str

    @property
    def says_total(self) -> bool:
        return self.label in ("exact", "category")


def check_last_row(job: Job, cells: list[str]) -> None:
    first = next(iter(filled(cells)), "")
    if _EXACT.fullmatch(first):
        job.warn(
            f"The last row starts with {shown(first)} and was loaded as data, so sums would count it. "
            f"To leave it out, set --skip-footer to {(job.options.skip_footer or 0) + 1}."
        )


def word_in(cells: list[str]) -> str:
    """A cell such as `Total` among the first few."""
    first = cells[:_LABEL_COLUMNS]
    if not _WORD.search("\t".join(first)):
        return ""
    return next(filter(_EXACT.fullmatch, filled(first)), "")


def summary_word(cells: list[str], others: list[list[str]]) -> str:
    """Such as `Average`, before nothing but numbers. No arithmetic is tried for these."""
    label, *rest = filled(cells) or [""]
    is_summary = _SUMMARY.fullmatch(label) and rest and all(kind(value) == "number" for value in rest)
    return label if is_summary and not any(label in row for row in others) else ""


def suspect(cells: list[str], left: int) -> Suspect | None:
    """`left` is the place of the table's first column."""
    first = at(cells, left)
    if not first or _WORD.search(first):
        values = filled(cells)
        texts = [value for value in values if kind(value) not in ("number", "missing")]
        has_numbers = any(kind(value) == "number" for value in values)
        if has_numbers and not texts:
            return Suspect("none", "")
        if has_numbers and texts == values[:1] and _WORD.search(texts[0]):
            return Suspect("exact" if _EXACT.fullmatch(texts[0]) else "loose", texts[0])
    word = word_in(cells)
    return Suspect("category", word) if word else None


def verify(entries: Iterable[Entry], suspects: dict[int, Suspect]) -> dict[int, Match]:
    """By line, the suspects that are sums of rows above them."""
    labels = {line: one.label for line, one in suspects.items() if one.label != "category"}
    if not labels:
        return {}
    sums = Sums()
    levels: deque[Sums] = deque(maxlen=_LEVELS)
    found, last, misses = {}, max(labels), 0
    for entry in entries:
        label = labels.get(entry.line)
        if label:
            matches = (sums.match(entry.cells, since, label != "none") for since in (Sums(), *levels))
            if match := max(filter(None, matches), key=lambda match: match.digits, default=None):
                found[entry.line] = match
            else:
                misses += 1
        if entry.line in found or label == "exact":
            levels.append(Sums(sums.rows, dict(sums.values)))
        else:
            sums.add(entry.cells)
        if entry.line >= last or misses > _MOST_MISSES:
            break
    return found


def proven(suspects: dict[int, Suspect], sums: dict[int, Match], final: int) -> list[int]:
    """The lines that are totals beyond doubt. `final` is that of the table's last row."""
    lines = _consistent(suspects, sums, final)
    evidence = {line: sums[line] for line in lines if sums[line].rows > 1}  # a row may equal the one above it
    if final in evidence and suspects[final].label == "exact":
        return lines
    is_pattern = final in evidence or len(evidence) > 1  # one sum amid the rows may be chance
    is_labelled = any(suspects[line].text for line in evidence)
    figures = sum(match.rows * match.columns for match in evidence.values())
    is_enough = are_convincing(*evidence.values()) and (is_labelled or figures >= _FIGURES_WITHOUT_LABEL)
    return lines if is_pattern and is_enough else []


def _consistent(suspects: dict[int, Suspect], sums: dict[int, Match], final: int) -> list[int]:
    """Totals of a kind go together or not at all: where some are no sums, they may be a category of the data."""
    failed = [one for line, one in suspects.items() if line not in sums]
    if any(one.says_total for one in failed):
        return []
    if list(sums) == [final] and suspects[final].label == "loose":  # the others only have the word in a name
        return [final]
    mixed = {one.label for one in failed}
    return [line for line in sums if suspects[line].label not in mixed]


def doubted(kept: dict[int, Suspect], sums: dict[int, Match]) -> list[int]:
    """Of the suspects that stay, those worth a warning. One name such as `Total Recall` is not, if it sums nothing."""
    has_several = len({one.text for one in kept.values() if one.label == "loose"}) > 1
    unlabelled = [line for line, one in kept.items() if one.label == "none"]
    unlabelled_sums = {line for line in unlabelled if line in sums and are_convincing(sums[line])}

    def is_doubted(line: int, one: Suspect) -> bool:
        if one.label == "none":  # among many such rows, a few are sums by chance
            return line in unlabelled_sums and 2 * len(unlabelled_sums) >= len(unlabelled)
        return one.says_total or line in sums or has_several or bool(_OF_A_GROUP.match(one.text))

    return [line for line, one in kept.items() if is_doubted(line, one)]
