"""Which of the rows under a header are the table's.

A row is left out only on clear evidence. One that is in doubt stays, with a warning.
"""

import itertools

from . import endings, summaries
from .cells import Entry, filled
from .headers import Header
from .job import Job, shown
from .region import Region, Rows, listed

_LONGEST_FOOTER = 10  # that goes unremarked under a shorter table


def find(job: Job, header: Header, rows: Rows, is_whole: bool = True) -> Region:
    region = Region(job, header, rows, is_whole)
    _judge_next_table(region)
    _judge_asides(region)
    _doubt_the_footer(region, job.has_several_tables)
    last = list(region.survey.last)
    region.landmarks.update(entry.line for entry in last[-1:])
    slight = list(itertools.takewhile(lambda entry: endings.is_slight(entry.cells), reversed(last)))[::-1]
    if records := last[: len(last) - len(slight)]:
        final = records[-1]
        region.landmarks.add(final.line)
        _doubt_rows_of_names(region, final)
        summaries.judge(region, final)
        _doubt_the_columns(region, final)
        if region.finds_end and len(header.cells) > 1:
            _judge_notes(region, records, slight)
    _doubt_a_break(region)
    return region


def _judge_next_table(region: Region) -> None:
    if table := region.survey.next_table:
        region.end = table.first_line
        region.warnings.append(
            f"Another table begins in row {table.first_line}, and was left out. To load that one, set "
            f"--header-row to {table.header_line}. To keep its rows in this one, {region.keeping_from(region.end)}."
        )


def _judge_asides(region: Region) -> None:
    """The rows that `Survey` set aside."""
    survey = region.survey
    if survey.dropped:
        region.left_out.update(survey.dropped)
        region.warnings.append(f"As --drop-rows asks, it was read without {listed(survey.dropped)}.")
    elif region.options.drop_rows:
        region.warnings.append("None of the rows under its header is among those in --drop-rows.")
    if survey.repeats and region.options.keep_rows:
        region.warnings.append(f"The header is repeated in {listed(survey.repeats)}, and was loaded as data.")
    elif survey.repeats:
        region.left_out.update(survey.repeats)
        region.warnings.append(
            f"Repeats of the header were left out: {listed(survey.repeats)}. To keep them, set --keep-rows."
        )
    if (rules := list(filter(region.has, survey.rules))) and not region.options.keep_rows:
        region.left_out.update(rules)
        region.warnings.append(
            f"Lines drawn across the table were left out: {listed(rules)}. "
            f"To keep them, {region.keeping_from(rules[0])}."
        )


def _doubt_the_footer(region: Region, is_one_of_several: bool) -> None:
    """The count may have been meant for another table of the file, or be a slip."""
    skipped, kept = region.options.skip_footer or 0, region.survey.count
    if skipped and (is_one_of_several or skipped > max(kept, _LONGEST_FOOTER)):
        region.warnings.append(
            f"As --skip-footer is {skipped:,}, its last rows were left out, and it has {kept:,} above them."
        )


def _doubt_rows_of_names(region: Region, final: Entry) -> None:
    """Words across the columns of numbers are a header that was missed, and no marks of missing values."""
    first = region.first_kept(final)
    found = endings.misplaced_words(first)
    known_break = region.survey.doubtful_break
    if found.keys() <= {*region.header.rivals, final.line} or (known_break and known_break.line in found):
        return
    lines, fullest = list(found), max(found, key=lambda line: len(found[line]))
    start = next(entry for entry in first if entry.line in found)
    region.warnings.append(
        f"Words such as {shown(found[fullest][0])} stand where numbers or dates belong, in {listed(lines)}. "
        f"If the table begins there, set --header-row to {fullest}. If it ends there, "
        f"{region.skipping_from(start) if region.is_whole else 'set --skip-footer'}. "
        f"To leave out only such rows, {region.dropping(lines, region.is_sampled_to(final))}."
    )


def _doubt_the_columns(region: Region, final: Entry) -> None:
    if name := endings.start_of_a_neighbour(region.header.cells, region.survey.above(final), final.cells):
        region.warnings.append(
            f"Another table may stand beside the first, from column {shown(name)} on. They were loaded as one, "
            "so a row may hold two records. If so, give each a file or a sheet of its own."
        )


def _judge_notes(region: Region, records: list[Entry], slight: list[Entry]) -> None:
    above = [entry.cells for entry in region.survey.sample if entry.line <= records[-1].line]
    clear, doubtful = endings.notes(slight, above, after_total=records[-1].line in region.left_out)
    doubtful = endings.scattered_notes(records, region.survey.sample) + doubtful
    if clear:
        region.end = clear[0].line
        region.warnings.append(
            f"The notes under the table were left out, from {shown(filled(clear[0].cells)[0])} in row "
            f"{clear[0].line} on. To keep them, {region.keeping_from(region.end)}."
        )
    if doubtful:
        region.warnings.append(
            f"The last rows, from {shown(filled(doubtful[0].cells)[0])} on, may be notes, and were loaded as "
            f"data. To leave them out, {region.skipping_from(doubtful[0])}."
        )


def _doubt_a_break(region: Region) -> None:
    if (doubt := region.survey.doubtful_break) and region.has(doubt.line):
        region.needs_whole = not region.is_whole
        region.landmarks.add(doubt.line)
        region.warnings.append(
            f"Another table may begin in row {doubt.line}, with {shown(filled(doubt.cells)[0])}. Its rows were "
            f"loaded with the others. To leave them out, {region.skipping_from(doubt)}. "
            "To load them in place of those above, set --header-row to the row of their names. "
            "If they belong, and only such headings do not, list those in --drop-rows."
        )
