"""What becomes of rows that sum others. `totals` judges those with a label, and `groups` finds those without."""

import itertools
from collections.abc import Iterable, Iterator

from workspace.words import first_few

from . import groups, sums, totals
from .cells import Entry, bare, filled, kind
from .job import shown
from .region import Region, listed
from .sums import Match
from .totals import Suspect

_MOST_ROWS_ADDED_UP = 20_000  # in search of subtotals that have no label
_LABEL_COLUMNS = 10
_TWICE = "were loaded as data, so sums may count twice"


def judge(region: Region, final: Entry) -> None:
    """`final` is the last row before any notes."""
    suspects = _suspects(region)
    foot = suspects.get(final.line)
    if not region.is_whole and foot and foot.label in ("exact", "loose", "none"):
        # Among many like it, a row is no foot, and is not worth a slow reading.
        region.needs_whole = [one.label for one in suspects.values()].count(foot.label) == 1
    matches = totals.verify(region.kept(), suspects)
    if proven := _proven_below(region, suspects, matches, final) or _proven_on_top(region, suspects, final):
        region.left_out.update(proven)
        labels = _labels(suspects[line].text for line in proven) or "no label"
        region.warnings.append(
            f"Totals of the rows {'above' if proven[0] in matches else 'under'} them were left out: "
            f"{listed(proven)} ({labels}). To keep them, set --keep-rows."
        )
    doubted = totals.doubted(_suspects(region), matches)
    named = _doubt_groups(region, final, doubted) or _doubt_labelled(region, final, doubted, bool(matches))
    is_category = foot and foot.says_total and any(suspects.get(line) == foot for line in named)
    if region.has(final.line) and final.line not in named and not is_category:
        _doubt_the_last_row(region, final, final.line in doubted, final.line in matches)
    if not (proven or named or final.line in matches) and region.is_sampled_to(final):
        _doubt_the_sum(region, final)
    first = region.first_kept(final)
    if first and first[0].line not in named and not totals.word_in(first[0].cells):
        _doubt_the_first_row(region, first, final)


def _suspects(region: Region) -> dict[int, Suspect]:
    return {line: one for line, one in region.survey.suspects.items() if region.has(line)}


def _labels(texts: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(filter(None, texts)))
    return first_few(map(shown, distinct), 3)


def _first_words(cells: list[str]) -> str:
    return " ".join(list(dict.fromkeys(value for value in filled(cells) if kind(value) == "text"))[:2])


def _proven_below(region: Region, suspects: dict[int, Suspect], matches: dict[int, Match], final: Entry) -> list[int]:
    if region.finds_end:
        return totals.proven(suspects, matches, final.line, has_footer=False)
    if region.keeps_all or not region.options.skip_footer:
        return []
    # A row that was named as the last is loaded, whatever it is.
    return [line for line in totals.proven(suspects, matches, final.line, has_footer=True) if line != final.line]


def _proven_on_top(region: Region, suspects: dict[int, Suspect], final: Entry) -> list[int]:
    """The first row, if it is the only one called a total and sums all the others."""
    first = region.survey.sample[0]
    if region.keeps_all or region.options.skip_footer == 0:
        return []
    called = [line for line, one in suspects.items() if one.says_total]
    is_total = called == [first.line] and suspects[first.line].label == "exact" and _sums_the_rest(region, first, final)
    return called if is_total else []


def _doubt_groups(region: Region, final: Entry, doubted: list[int]) -> list[int]:
    """The lines that it warns of: none unless the arithmetic finds some that no label gave away."""
    is_all = region.is_whole and final.place < _MOST_ROWS_ADDED_UP
    columns = groups.columns(_rows_to_add_up(region, final))
    found, place = groups.feet(columns, is_all), "above"
    if not found:
        called_total = {line for line, one in region.survey.suspects.items() if one.says_total}
        found, place = groups.heads(columns, called_total, is_all), "under"
    if set(found) <= set(doubted):
        return []
    lines = sorted({*doubted, *found})
    labels = _labels(_first_words(entry.cells) for entry in region.seen() if entry.line in found)
    text = f"Rows that equal the sum of those {place} them {_TWICE}: {listed(lines)}"
    text += f" ({labels})." if labels else "."
    alike = _labelled_alike(list(_rows_to_add_up(region, final)), set(found))
    if inexact := [line for line in alike if line not in lines]:
        text += f" Their label is also in {listed(inexact)}, with no exact sum."
        lines = sorted(lines + inexact)
    region.warnings.append(f"{text} If they are subtotals, look for others too, and {region.dropping(lines, is_all)}.")
    return lines


def _rows_to_add_up(region: Region, final: Entry) -> Iterator[Entry]:
    rows = itertools.islice(region.kept(), _MOST_ROWS_ADDED_UP) if region.is_whole else region.first_kept(final)
    return itertools.takewhile(lambda entry: entry.line <= final.line, rows)


def _labelled_alike(rows: list[Entry], subtotals: set[int]) -> list[int]:
    """The lines of the few others that have the subtotals' own label, such as `All`, but do not add up."""

    def labels(entry: Entry) -> set[tuple[int, str]]:
        cells = enumerate(map(bare, entry.cells[:_LABEL_COLUMNS]))
        return {(position, cell) for position, cell in cells if kind(cell) == "text"}

    shared = set.intersection(*(labels(entry) for entry in rows if entry.line in subtotals))
    others = [entry.line for entry in rows if entry.line not in subtotals and shared <= labels(entry)]
    return others if shared and len(others) <= len(subtotals) else []


def _doubt_labelled(region: Region, final: Entry, doubted: list[int], has_sums: bool) -> list[int]:
    """The lines that it warns of. The last row has a warning of its own."""
    texts = {line: region.survey.suspects[line].text for line in doubted if line != final.line}
    texts |= totals.results(region.seen()) if has_sums else {}
    named = sorted(texts)
    lines = sorted({*named, *doubted})
    if labels := _labels(texts.values()):
        region.warnings.append(f"Rows labelled {labels} {_TWICE}. If they are totals, {region.dropping(lines)}.")
    elif named and region.is_whole:
        region.warnings.append(
            f"Sums of the rows above them {_TWICE}: {listed(lines)}. If they are totals, {region.dropping(lines)}."
        )
    return named


def _doubt_the_last_row(region: Region, final: Entry, is_doubted: bool, is_sum: bool) -> None:
    foot = region.survey.suspects.get(final.line)
    others = [entry.cells for entry in region.seen() if entry.line < final.line]
    figures = totals.figures_of(final.cells, foot.text) if foot else []
    # A report's total may cover rows that it does not list.
    is_alone = foot and not (foot.text and any(foot.text in filled(cells) for cells in others))
    stands_out = is_alone and len(others) > 1 and sums.outweighs(figures, others)
    label = foot.text if foot and (is_doubted or stands_out) else totals.summary_word(final.cells, others)
    if label:
        doubt = f"is labelled {shown(label)}"
    elif is_sum or _sums_the_rest(region, final, final):
        doubt = f"{'holds' if region.is_whole else 'may hold'} the sums of those above it"
    elif stands_out and [one.label for one in region.survey.suspects.values()].count("none") == 1:
        doubt = "may be a total without a label"
    else:
        return
    region.warnings.append(
        f"The last row {doubt}, and was loaded as data, so sums would count it. "
        f"To leave it out, {region.skipping_from(final)}."
    )


def _doubt_the_sum(region: Region, final: Entry) -> None:
    """The file's own total tells of subtotals that no arithmetic finds, even once an option has left it out."""
    stated = [(entry, word) for entry in region.written() if (word := totals.word_in(entry.cells))]
    if len(stated) != 1 or stated[0][0].line < final.line:
        return
    [(total, word)] = stated
    others = [entry.cells for entry in region.first_kept(final) if entry.line != total.line]
    if sums.is_exceeded(totals.figures_of(total.cells, word), others):
        region.warnings.append(f"The rows above {shown(word)} add up to more than it, so some may be subtotals.")


def _doubt_the_first_row(region: Region, first: list[Entry], final: Entry) -> None:
    top, *below = first
    if region.is_whole and _sums_the_rest(region, top, final):
        doubt = "the sums of the others"
    elif sums.sums_the_next(top.cells, [entry.cells for entry in below if not totals.word_in(entry.cells)]):
        doubt = "the sum of some rows under it"
    else:
        return
    region.warnings.append(
        f"The first row holds {doubt}, so sums may count twice. If it is a total, {region.dropping([top.line])}."
    )


def _sums_the_rest(region: Region, entry: Entry, final: Entry) -> bool:
    """A long table is added up only for a row that is large enough. In a large file, that alone must do."""

    def others(among: Iterable[Entry]) -> Iterator[list[str]]:
        return (one.cells for one in among if one.line != entry.line and one.line <= final.line)

    seen = region.seen()
    if region.is_sampled_to(final):
        return sums.sums_the_rest(entry.cells, others(seen))
    if not sums.outweighs(entry.cells, list(others(seen))):
        return False
    return not region.is_whole or sums.sums_the_rest(entry.cells, others(region.kept()))
