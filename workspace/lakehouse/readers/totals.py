"""Tells a row that sums others from a row of data. A label makes it a suspect, and only the arithmetic convicts."""

import itertools
import re
from collections import Counter, deque
from collections.abc import Iterable
from typing import Literal, NamedTuple

from .cells import Entry, at, bare, filled, kind
from .job import Job, shown
from .sums import Match, Sums, are_convincing

_WITHOUT_SPACES = "[合小總総]計|[合小总]计|합계"  # they end a longer word
_WORDS = (
    "total[st]?|totais|totales?|totaal|sum|soma|summ?a|(?:gesamt|zwischen)?summe|(?:ins)?gesamt|gesamtergebnis"
    f"|celkem|razem|toplam|итого|всего|{_WITHOUT_SPACES}"
)
_WORD = re.compile(rf"\b(?:sub-?)?(?:{_WORDS})\b|(?:{_WITHOUT_SPACES})\b", re.IGNORECASE)
_EXACT = re.compile(rf"(?:grand |sub[- ]?)?(?:{_WORDS})(?: geral| general| général)? ?:?", re.IGNORECASE)
_OF_A_GROUP = re.compile(rf"(?:sub-?)?(?:{_WORDS}) (?:for|of|de|do|da|für) ", re.IGNORECASE)
_AT_AN_END = re.compile(rf"^(?:{_WORD.pattern})|(?:{_WORD.pattern})\W*$", re.IGNORECASE)  # not "Colgate Total Gel"
_HEADED = re.compile(rf"(?:{_WORDS}): \w", re.IGNORECASE)
_SUMMARY = re.compile("(?:all|overall|average|mean|median|média|todos):?", re.IGNORECASE)
_DURATION = re.compile(r"\d+:\d\d(:\d\d)?")
_RESULTS = r"(net|gross|operating) (\w+ )?(income|profit|loss|margin|earnings)|profit|ebitda?"
_RESULT = re.compile(rf"({_RESULTS})[ /]*(\(\w+\))?", re.IGNORECASE)
_LABEL_CELLS = 5  # the first that are filled
_LEVELS = 50  # of earlier totals, from any of which a later one may count
_FIGURES_WITHOUT_LABEL = 6  # two prices often add up to a third
_MOST_MISSES = 200  # with this many suspects of a kind that are no sums, the rest are not worth the time

# `exact` is "Total", `loose` is "North total" but also "Total Recall", and `none` is numbers alone.
# `category` is "Total" in a row that is otherwise like a record, such as "2020, Total, 230".
# `mention` is a loose label in a row whose other labels are those of the row above, as in "Total staff, EUR, 930".
# `record` is one in a row with a date or an id of its own: a payment, too, is the sum of the charges above it.
Label = Literal["exact", "loose", "none", "category", "mention", "record"]


class Suspect(NamedTuple):
    label: Label
    text: str

    @property
    def says_total(self) -> bool:
        return self.label in ("exact", "category")


def check_last_row(job: Job, cells: list[str]) -> None:
    """For programs written against release 0.1.0. The readers ask `summaries`."""
    first = next(iter(filled(cells)), "")
    if _EXACT.fullmatch(first):
        job.warn(
            f"The last row starts with {shown(first)} and was loaded as data, so sums would count it. "
            f"To leave it out, set --skip-footer to {(job.options.skip_footer or 0) + 1}."
        )


def word_in(cells: list[str]) -> str:
    """A cell such as `Total` among the first few."""
    return next(filter(_EXACT.fullmatch, _mentions(cells)), "")


def _mentions(cells: list[str]) -> list[str]:
    first = list(itertools.islice(filter(None, cells), _LABEL_CELLS))
    return list(filter(_WORD.search, filled(first))) if _WORD.search("\t".join(first)) else []


def summary_word(cells: list[str], others: list[list[str]]) -> str:
    """Where no arithmetic is tried: `Average` before numbers, or `Total hours` before values such as 9:05."""
    label, *rest = filled(cells) or [""]
    kinds = set(map(kind, rest))
    is_summary = _SUMMARY.fullmatch(label) and kinds == {"number"}
    is_total = _WORD.search(label) and kinds == {"text"} and all(value[0].isdigit() for value in rest)
    return label if (is_summary or is_total) and not any(label in row for row in others) else ""


def results(rows: Iterable[Entry]) -> dict[int, str]:
    """By line, labels such as `Net income`, which a financial statement works out from its totals."""
    return {row.line: label for row in rows for label in filled(row.cells)[:1] if _RESULT.fullmatch(label)}


def suspect(cells: list[str], left: int, above: list[str]) -> Suspect | None:
    """`left` is the place of the table's first column, and `above` the row before."""
    first = at(cells, left)
    if not first or _WORD.search(first):
        values = filled(cells)
        texts = [
            value for value in values if kind(value) not in ("number", "missing") and not _DURATION.fullmatch(value)
        ]
        has_numbers = any(kind(value) == "number" for value in values)
        if has_numbers and not texts:
            return Suspect("none", "")
        if has_numbers and texts == values[:1] and _WORD.search(texts[0]):
            return Suspect("exact" if _EXACT.fullmatch(texts[0]) else "loose", texts[0])
    mentions = _mentions(cells)
    if not mentions:
        return None
    if word := word_in(cells):
        return Suspect("category", word)
    if "number" not in map(kind, filled(cells)):
        return None
    label = mentions[-1]
    return Suspect("record" if _has_own_labels(cells, label, above) else "mention", label)


def _has_own_labels(cells: list[str], label: str, above: list[str]) -> bool:
    """Other than those of the row above. Only the numbers after `label` may be sums: one before it is an id."""
    start = list(map(bare, cells)).index(label)
    return any(
        place < start or kind(value) not in ("number", "missing")
        for place, value in enumerate(map(bare, cells))
        if value not in ("", label, at(above, place))
    )


def verify(entries: Iterable[Entry], suspects: dict[int, Suspect]) -> dict[int, Match]:
    """By line, the suspects that are sums of rows above them."""
    labels = {line: one.label for line, one in suspects.items() if one.label != "category"}
    untried = Counter(labels.values())
    sums = Sums()
    levels: deque[Sums] = deque(maxlen=_LEVELS)
    misses: Counter[Label] = Counter()
    found = {}
    for entry in entries:
        if not untried:
            break
        label = labels.get(entry.line)
        if label and label in untried:
            figures = figures_of(entry.cells, suspects[entry.line].text)
            matches = (sums.match(figures, since, label != "none") for since in (Sums(), *levels))
            if match := max(filter(None, matches), key=lambda match: match.digits, default=None):
                found[entry.line] = match
            else:
                misses[label] += 1
            untried[label] -= 1
            if not untried[label] or misses[label] > _MOST_MISSES:
                del untried[label]
        if entry.line in found or label == "exact":
            levels.append(Sums(sums.rows, dict(sums.values)))
        else:
            sums.add(entry.cells)
    return found


def figures_of(cells: list[str], label: str) -> list[str]:
    """A number before the label, such as a year, says which group is summed."""
    start = list(map(bare, cells)).index(label) if label else 0
    return [""] * start + cells[start:]


def proven(suspects: dict[int, Suspect], sums: dict[int, Match], final: int, has_footer: bool) -> list[int]:
    """The lines that are totals beyond doubt. `final` is that of the table's last row, above any footer."""
    records = {line for line in sums if sums[line].has_next_id and suspects[line].label in ("loose", "mention")}
    sums = {line: match for line, match in sums.items() if line not in records}
    lines = _consistent(suspects, sums, final)
    evidence = {line: sums[line] for line in lines if sums[line].rows > 1}  # a row may equal the one above it
    if final in evidence and suspects[final].label == "exact":
        return lines
    is_pattern = final in evidence or len(evidence) > 1  # one sum amid the rows may be chance
    is_pattern |= has_footer and any(suspects[line].label == "exact" for line in evidence)
    is_labelled = any(suspects[line].text for line in evidence)
    figures = sum(match.rows * match.columns for match in evidence.values())
    is_enough = are_convincing(*evidence.values()) and (is_labelled or figures >= _FIGURES_WITHOUT_LABEL)
    return lines if is_pattern and is_enough else []


def _consistent(suspects: dict[int, Suspect], sums: dict[int, Match], final: int) -> list[int]:
    """Totals of a kind go together or not at all: where some are no sums, they may be a category of the data."""
    failed = [one for line, one in suspects.items() if line not in sums]
    if any(one.says_total for one in failed):
        return []
    if list(sums) == [final] and suspects[final].label in ("loose", "mention"):
        return [final]  # the others only have the word in a name
    staying = {one.label for one in failed} | {"record"}  # a record stays, whatever it sums
    mentions = [one.text for one in suspects.values() if one.label == "mention"]
    if len(set(mentions)) < len(mentions):  # one that recurs may be a category, such as "Population, total"
        staying.add("mention")
    return [line for line in sums if suspects[line].label not in staying]


def doubted(kept: dict[int, Suspect], sums: dict[int, Match]) -> list[int]:
    """Of the suspects that stay, those worth a warning. One name such as `Total Recall` is not, if it sums nothing."""
    loose = Counter(one.text for one in kept.values() if one.label == "loose")
    # Such as a pivot table's "Sum of Sales", which is in every group and sums nothing.
    captions = {text for text in loose if loose[text] > 1} - {one.text for line, one in kept.items() if line in sums}
    like_totals = set(filter(_AT_AN_END.search, loose))
    convincing = {line for line in kept if line in sums and are_convincing(sums[line])}
    unlabelled = {line for line, one in kept.items() if one.label == "none"}
    matches = [sums[line] for line in unlabelled if line in sums]
    are_mostly_sums = 2 * len(matches) >= len(unlabelled) and are_convincing(*matches)
    among_labels = {line for line, one in kept.items() if one.label in ("mention", "record")}
    of_several_rows = {line for line in among_labels if line in sums and sums[line].rows > 1}
    is_habit = 2 * len(of_several_rows) >= len(among_labels)

    def is_doubted(line: int, one: Suspect) -> bool:
        if one.label == "none":  # among many such rows, a few are sums by chance
            return line in sums and are_mostly_sums
        if one.text in captions:
            return False
        if _HEADED.match(one.text):  # as in "Total: Search"
            return True
        if line in among_labels:
            return line in sums if is_habit else line in convincing and line in of_several_rows
        is_one_of_several = one.text in like_totals and len(like_totals) > 1
        return one.says_total or line in sums or is_one_of_several or bool(_OF_A_GROUP.match(one.text))

    return [line for line, one in kept.items() if is_doubted(line, one)]
