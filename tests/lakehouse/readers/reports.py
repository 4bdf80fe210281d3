"""Random tables, dressed as reports and exports are. Each comes with the options that describe it truly."""

import csv
import io
import random
from dataclasses import dataclass
from datetime import date, timedelta

from tests.lakehouse.readers.samples import saved, workbook

PLACES = ["São Paulo", "Belém", "Köln", "Nîmes", "Leeds", "Cork", "Smith, North", "Total Wine", "Isle of Man", "Notes"]
STAFF = ["Ada", "Bo", "Cy", "Inês", "Noël", "Source", "O'Neil", "Sum Lee"]
MEASURES = ["units", "cost", "weight", "visits", "refunds", "stock"]
TITLES = [
    ["Quarterly figures"],
    ["Sales by town, month and team"],
    ["Report:", "Stock list"],
    ["Exported", "2026-01-31"],
    ["Table 4. Results for 2025"],
    ["All amounts in thousands; provisional"],
]
NOTES = [
    ["Source: the ledger"],
    ["Note: figures are rounded, and may change"],
    ["* Provisional"],
    ["Printed on 31 January"],
    ["Source:", "annual survey"],
    ["These figures leave out the shops that closed."],
]
SUBTOTALS = [("Total first half", "Total second half"), ("Subtotal", "Subtotal"), ("H1", "H2")]
ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]
NUMBER_STYLES = [("", "."), (",", "."), (".", ","), ("", ","), ("\xa0", ","), ("'", ".")]  # thousands, decimals
DATE_STYLES = {"%Y-%m-%d": "", "%d/%m/%Y": "day-first", "%m/%d/%Y": "month-first", "%d %b %Y": "", "%d%b%Y": ""}


@dataclass
class Report:
    content: bytes
    name: str
    names: list
    rows: list
    options: dict


class _Maker:
    def __init__(self, seed, unit):
        self.unit = unit
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.in_sheet = self.maybe(0.3)
        self.thousands, self.point = self.pick(NUMBER_STYLES)
        self.date_style = self.pick(list(DATE_STYLES))
        self.minus = self.pick(["-{}", "-{}", "({})"])
        self.repeats_labels = self.maybe(0.5)  # in the rows of totals
        self.missing = self.pick(["", "NA", "..", "NaN", "-"])
        self.options = {"decimal": "point" if self.point == "." else "comma", "dates": DATE_STYLES[self.date_style]}

    def maybe(self, chance):
        return self.random.random() < chance

    def header(self):
        """The label columns' names, and the header's rows."""
        labels = ["town", *self.random.sample(["clerk", "day"], self.pick([0, 0, 1, 2]))]
        depth = self.pick([1, 1, 1, 2, 2, 3])
        paths = [[name] for name in self.random.sample(MEASURES, self.pick([1, 2, 4] if depth == 1 else [2, 3]))]
        for groups in [["Shop", "Web"], self.pick([[2024, 2025], ["Plan", "Actual"]])][: depth - 1]:
            paths = [[group, *path] for group in groups for path in paths]
        label_row, is_repeated = self.pick([0, depth - 1]), self.maybe(0.2)
        rows = []
        for level in range(depth):
            row = list(labels) if level == label_row else [None] * len(labels)
            for place, path in enumerate(paths):
                goes_on = place and paths[place - 1][: level + 1] == path[: level + 1]
                row.append(None if goes_on and not is_repeated else path[level])
            rows.append(row)
        return labels, [" ".join(map(str, path)) for path in paths], rows

    def data(self, labels, count):
        sizes = [(self.pick([9, 500, 90_000, 3_000_000]), self.pick([0, 0, 2])) for _ in range(count)]
        makers = {
            "town": lambda: self.pick(PLACES),
            "clerk": lambda: self.pick(STAFF),
            "day": lambda: date(2025, 1, 1) + timedelta(self.random.randrange(700)),
        }
        rows = []
        for number in range(self.pick([2, 3, 5, 12, 40])):
            row = [makers[label]() for label in labels]
            for most, decimals in sizes:
                value = round(self.random.uniform(1, most) * (-1 if self.maybe(0.05) else 1), decimals or None)
                row.append(None if number > 1 and self.maybe(0.08) else value)
            rows.append(row)
        return rows

    def total(self, label, rows, labels):
        columns = list(zip(*rows, strict=True))[len(labels) :]
        cells = [label, *[""] * (len(labels) - 1)]
        if self.repeats_labels and label.endswith(("sales", "half")) and labels[-1] == "clerk":
            cells = [*rows[-1][: len(labels) - 1], label]
        return list(map(self.written, [*cells, *(round(sum(filter(None, column)), 2) for column in columns)]))

    def written(self, value):
        if value is None:
            return self.missing
        if self.in_sheet or isinstance(value, str):
            return value
        if isinstance(value, date):
            return value.strftime(self.date_style)
        digits = f"{abs(value):,.2f}" if isinstance(value, float) else f"{abs(value):,}"
        digits = self.unit.format(digits.translate({ord(","): self.thousands, ord("."): self.point}))
        return self.minus.format(digits) if value < 0 else digits

    def body(self, header, rows, labels):
        """The rows under the header, and the places of the sums among them."""
        body = [list(map(self.written, row)) for row in rows]
        if len(rows) > 4 and self.maybe(0.15):
            return body[:3] + header + body[3:], []
        if len(rows) > 5 and self.maybe(0.4):
            first, second = self.pick(SUBTOTALS)
            body.insert(3, self.total(first, rows[:3], labels))
            self.options["skip_footer"] = 1
            return [*body, self.total(second, rows[3:], labels)], [3, len(body)]
        if self.maybe(0.08):
            return [self.total("Total", rows, labels), *body], [0]
        if self.maybe(0.08):
            return [["-----"] * len(body[0]), *body], []
        return body, []

    def report(self):
        labels, measures, header = self.header()
        rows = self.data(labels, len(measures))
        above = self.random.sample(TITLES, self.pick([0, 0, 1, 2])) if self.maybe(0.9) else []
        above += [[]] * self.pick([0, 1]) if above else []
        body, sums = self.body(header, rows, labels)
        first_line = len(above) + len(header) + 1
        if sums:
            self.options["drop_rows"] = ",".join(str(first_line + place) for place in sums)
        below = []
        if self.maybe(0.4):
            total = self.total(self.pick(["Total", "Grand total", "TOTAL:", "Total sales", ""]), rows, labels)
            below += [[]] * self.maybe(0.2) + [total]
        if self.maybe(0.3):
            below += [[]] * self.maybe(0.7) + self.random.sample(NOTES, self.pick([1, 2]))
        elif self.maybe(0.15):
            below += [[], *[["Offices"]] * self.maybe(0.5), ["floor", "manager"], [3, "Ada"], [4, "Bo"]]
        self.options["type"] = [f"{name}=number" for name in measures]
        self.options |= {"header_row": len(above) + 1, "header_rows": len(header)}
        self.options["skip_footer"] = self.options.get("skip_footer", 0) + sum(map(bool, below))
        grid = above + header + body + below
        content, name = (saved(workbook(Sheet=grid)), "r.xlsx") if self.in_sheet else (self.text(grid), "r.csv")
        return Report(content, name, labels + measures, list(map(tuple, rows)), self.options)

    def text(self, grid):
        delimiter, encoding = self.pick(",,;\t|"), self.pick(ENCODINGS)
        self.options |= {"delimiter": delimiter, "encoding": encoding}
        width, is_padded, end = max(map(len, grid)), self.maybe(0.5), self.pick(["\n", "\r\n"])
        file = io.StringIO()
        writer = csv.writer(file, delimiter=delimiter, lineterminator=end)
        for row in grid:
            if is_padded:
                writer.writerow(row + [""] * (width - len(row)))
            elif len(row) == 1:  # printed, so without quotes
                file.write(row[0] + end)
            else:
                writer.writerow(row)
        return file.getvalue().encode(encoding)


def report(seed, unit="{}"):
    """`unit` is how a text file writes each number."""
    return _Maker(seed, unit).report()
