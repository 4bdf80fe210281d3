"""How a file is read, as the review page shows it and lets a person change it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from django import forms

from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.readers.orders import (
    DATE_ORDERS,
    DECIMAL_MARKS,
    MOST_HEADER_ROWS,
    QUOTES,
    WHOLE,
    Options,
    OutlineRow,
    ReadTable,
    Result,
    shown,
)

_ROW_SETTINGS = ["header_row", "header_rows", "skip_footer", "drop_rows", "keep_rows"]
_SETTINGS = {  # those that mean something for a format, besides the ones about values
    "CSV": ["encoding", "delimiter", "quotes", *_ROW_SETTINGS, "keep_ragged"],
    "JSON": ["encoding", "pick", "header_row"],
    "Excel": _ROW_SETTINGS,
}


def _choice(label: str, unset: str, values: tuple[str, ...]) -> forms.ChoiceField:
    choices = [("", unset), *((value, value.capitalize().replace("-", " ")) for value in values)]
    return forms.ChoiceField(label=label, choices=choices, required=False)


class ReadingForm(forms.Form):
    pick = forms.CharField(label="Sheet or table", required=False, strip=False)
    encoding = forms.CharField(required=False, widget=forms.TextInput({"list": "encodings"}))
    delimiter = forms.CharField(required=False, strip=False, widget=forms.TextInput({"list": "delimiters"}))
    quotes = _choice("Quotes", "Detect", QUOTES)
    header_row = forms.IntegerField(min_value=0, required=False, help_text="Use 0 for none.")
    header_rows = forms.IntegerField(label="Rows in the header", min_value=1, required=False)
    skip_footer = forms.IntegerField(label="Footer rows", min_value=0, required=False)
    drop_rows = forms.CharField(label="Rows to leave out", required=False, help_text="Such as 2, 7, 10-12.")
    dates = _choice("Dates", "Detect", DATE_ORDERS)
    date_format = forms.CharField(
        label="Date formats", required=False, help_text="Such as day=%d-%m-%y. Separated by semicolons."
    )
    decimal = _choice("Decimal mark", "Detect", DECIMAL_MARKS)
    null = forms.CharField(label="Missing values", required=False, help_text="Separated by semicolons.")
    keep_rows = forms.BooleanField(label="Keep every row", required=False)
    keep_ragged = forms.BooleanField(label="Keep ragged rows", required=False)
    tables: Sequence[str] = ()  # that can be picked

    @property
    def table_count(self) -> int:
        return len(self.tables) - self.tables.count(WHOLE)

    def options(self) -> Options:
        if not self.is_valid():
            raise Invalid("Correct the setting that is marked.")
        given = {name: value for name, value in self.cleaned_data.items() if value is not None}
        for name in ("null", "date_format"):
            given[name] = [value.strip() for value in given[name].split(";") if value.strip()]
        return Options(**given, text=self.kept_as_text(), type=self.listed("type"))

    def kept_as_text(self) -> list[str]:
        return self.listed("text")

    def listed(self, name: str) -> list[str]:
        return list(filter(None, self.data.getlist(name)))  # type: ignore[attr-defined]

    def offer_tables(self, tables: list[str]) -> None:
        """The page sends them back, for a reading that is refused or does not tell them."""
        self.tables = tables
        if tables:
            choices = [(name, "All of it as one row" if name == WHOLE else name) for name in tables]
            self.fields["pick"].widget = forms.Select(choices=choices)

    def offer(self, result: Result) -> None:
        """Keep the settings that suit this file, and show in each what was detected."""
        [table] = result.tables
        suited = {"dates", "date_format", "decimal", "null", *_SETTINGS.get(table.settings["format"], [])}
        if len(result.choices) > 1:
            self.offer_tables([*result.choices, WHOLE] if result.can_be_one_row else result.choices)
        elif table.name == WHOLE:
            self.offer_tables(self.listed("choice"))
        if self.tables:
            suited.add("pick")
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["pick"] = table.name
        self.fields = {name: field for name, field in self.fields.items() if name in suited}
        for name, field in self.fields.items():
            is_detected = table.settings.get(name, "") != "" and (name != "header_rows" or table.settings[name])
            if is_detected and not self.data.get(name):
                self[name].help_text = f"Detected: {table.settings[name]}. {field.help_text}"


def for_the_page(message: str) -> str:
    """The readers' messages name options as the commands spell them."""
    message = message.replace("use --text", "set its --type to text")
    labels = {"text": "Type", "type": "Type", "merge_on": "Key columns"}
    labels |= {field.name: str(field.label) for field in ReadingForm()}
    flags = "|".join(name.replace("_", "-") for name in labels)
    return re.sub(rf"(?<!\S)--({flags})(?![\w-])", lambda flag: f"“{labels[flag[1].replace('-', '_')]}”", message)


class ColumnChoice(NamedTuple):
    name: str
    read_as: str
    can_change: bool
    chosen: str  # a type, unless it is detected


def _chosen_types(options: Options) -> dict[str, str]:
    """Those of the lists over the columns. A date format gives its column a type too, but has a field of its own."""
    return replace(options, date_format=[]).types


def column_choices(table: ReadTable, options: Options) -> list[ColumnChoice]:
    chosen = {names.key(name): kind for name, kind in _chosen_types(options).items()}
    return [
        ColumnChoice(
            column["name"],
            column["read_as"] or column["type"].lower(),
            column["name"] in table.inferred,
            chosen.get(names.key(column["name"]), ""),
        )
        for column in table.columns
    ]


def lapsed_types(table: ReadTable, options: Options) -> list[str]:
    """A warning for each type that was chosen for a column which the table no longer has, as under another header."""
    present = {names.key(column["name"]) for column in table.columns}
    return [
        f"There is no column {shown(name)} any more, so its type ({kind}) is not used. Choose it again if it is needed."
        for name, kind in _chosen_types(options).items()
        if names.key(name) not in present
    ]


def problems(table: ReadTable, options: Options) -> list[str]:
    """What would keep it from loading."""
    found = list(table.questions)
    try:
        Options(date_format=options.date_format).require_columns(column["name"] for column in table.columns)
    except Invalid as refusal:
        found.append(str(refusal))
    return list(map(for_the_page, found))


class RowChoice(NamedTuple):
    """A row of the outline, with the settings that a click on it gives."""

    row: OutlineRow
    header_row: int | None  # none if it cannot be clicked
    header_rows: int
    can_be_last: bool
    is_last: bool


def _header_after_click(outline: list[OutlineRow], place: int, own: list[int]) -> list[int]:
    """A row next to the header joins it, and any other becomes it. One of its own leaves, with those after it."""
    if place in own:
        return own[1:] if place == own[0] else own[: own.index(place)]
    if own and len(own) < MOST_HEADER_ROWS:
        if place == own[-1] + 1 and not outline[place].follows_more:
            return [*own, place]
        if place == own[0] - 1 and not outline[own[0]].follows_more:
            return [place, *own]
    return [place]


def row_choices(outline: list[OutlineRow]) -> list[RowChoice]:
    own = [place for place, row in enumerate(outline) if row.role == "header"]
    last = max((place for place, row in enumerate(outline) if row.role == "data"), default=None)
    choices = []
    for place, row in enumerate(outline):
        header = _header_after_click(outline, place, own)
        first_line = outline[header[0]].line if header else 0
        can_be_last = row.rows_after is not None and place > max(own, default=-1)
        choices.append(RowChoice(row, first_line if row.line else None, len(header), can_be_last, place == last))
    return choices
