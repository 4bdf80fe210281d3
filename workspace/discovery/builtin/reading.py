"""What each clause of a question says, in terms of one scope's tables and columns."""

from workspace.lakehouse.names import literal

from ..schema import Schema
from . import lexicon, periods
from .grammar import Clause
from .lexicon import Name, nouns
from .query import COUNT, Condition, Field, Held, Scope, Term, Unread, require
from .vocabulary import GENERIC, MONEY, UNORDERED

_ONE_NUMBER = {"column", "source", "equals", "flag", "compare", "period", "verb"}


def _mention(clause: Clause) -> Schema | None:
    """The table that a clause names, alone or as in "order status"."""
    qualified = {name.meaning.table for names in clause.all("COLUMN") for name in names if name.qualified}
    return clause.one("TABLE") or (qualified.pop() if len(qualified) == 1 else None)


class Reading:
    """Raises Unread if a clause does not fit. A rule of the grammar is the method of the same name."""

    def __init__(self, scope: Scope, clauses: tuple[Clause, ...]) -> None:
        self.scope = scope
        self.items: list[Term | Schema] = []  # a table stands for its rows
        self.groups: list[Term | Schema] = []
        self.conditions: list[Condition] = []
        self.order: Term | None = None
        self.descending = self.distinct = self.all_columns = self.per = False
        self.ranking = ""  # the rule that asked for only the first rows
        self.row_limit: int | None = None
        self.subjects: list[Schema] = []  # the tables that the question is about
        self.mentions = [table for clause in clauses if (table := _mention(clause))]
        self.guesses = 0  # names that were said in part, or not at all
        self.values: list[Held] = []
        self.bare_values: list[Held] = []
        self.bare_columns: list[Field] = []
        self.rules = [clause.rule for clause in clauses]

        self._last: Schema | None = None
        for at, clause in enumerate(clauses):
            self._anchor = self._owner(clauses[at:]) or self._last
            if clause.has("TABLE") and clause.rule != "named":
                self._modifiers(clause)
            getattr(self, f"_{clause.rule}")(clause)
            self._last = _mention(clause) or self._last
        require("sorting" not in self.rules or "sort" in self.rules)

    @staticmethod
    def _owner(clauses: tuple[Clause, ...]) -> Schema | None:
        """In "the name and age of singers", both columns belong to the table that follows."""
        if clauses[0].is_item:
            for clause in clauses:
                if clause.rule == "count" or not (clause.is_item or clause.rule in ("source", "top", "superlative")):
                    break
                if table := _mention(clause):
                    return table
        return None

    def _field(self, names: tuple[Name, ...]) -> Field:
        """The one column that a name means here."""
        near = [name for name in names if name.meaning.table == self._anchor]
        candidates = near or list(names)
        candidates = [name for name in candidates if name.qualified or not name.loose] or candidates
        require(len({name.meaning for name in candidates}) == 1)
        field = candidates[0].meaning
        if not near and self._anchor and not any(name.qualified for name in candidates):
            # The name of an order is not its customer's name.
            said = set(nouns(field.column.name)) - set(nouns(field.table.name))
            is_measure = field.table == self.scope.base and field.column.is_number
            require(not said <= GENERIC or is_measure or (said == {"name"} and self._is_a_person()))
        self.guesses += all(name.loose for name in candidates)
        if not any(name.qualified for name in candidates):
            self.bare_columns.append(field)
        return field

    def _is_a_person(self) -> bool:
        """Whether the base is a role of the people in its parent, with no name of its own."""
        base, parent = self.scope.base, self.scope.parent
        has_name = any({"name", "title"} & set(nouns(column.name)) for column in base.columns)
        return parent is not None and lexicon.entity(parent) == ("person",) and not has_name

    def _implied(self, name: str) -> Field:
        self.guesses += 1
        return lexicon.measure(self._anchor or self.scope.base, name)

    def _about(self, clause: Clause) -> Schema:
        table = clause.one("TABLE")
        self.subjects.append(table)
        self._anchor = table
        return table

    def _measure(self, clause: Clause) -> Term:
        if clause.has("COUNT") or not clause.has("COLUMN"):
            require(clause.all("TABLE")[-1] == self.scope.base)
            return COUNT
        return self._term(clause.all("COLUMN")[-1], clause.one("AGGREGATE") or "")

    def _term(self, names: tuple[Name, ...], function: str) -> Term:
        field = self._field(names)
        if function:  # a join repeats the parent's rows, so only the base's can be added up
            is_extreme_date = field.column.is_time and function in ("min", "max")
            require(field.table == self.scope.base and (field.column.is_number or is_extreme_date))
        return Term(field, function)

    def _rank(self, clause: Clause, term: Term, end: str) -> None:
        require(self.order is None)
        if term.field:
            column = term.field.column
            require((column.is_number or column.is_time) and not UNORDERED.intersection(nouns(column.name)))
        self.order, self.descending, self.ranking = term, end == "max", clause.rule
        self._limit(clause)
        ranked = next((token for token in clause.tokens if token.kind in ("TABLE", "COLUMN")), None)
        if ranked and clause.rule != "extreme":  # "the latest orders" does not say how many
            require(self.row_limit or not ranked.is_plural)

    # What is asked for

    def _column(self, clause: Clause) -> None:
        # "Singers with age 30 and country France" does not ask for the country.
        require(not (self.items and self.conditions))
        self.distinct |= clause.has("DISTINCT")
        term = Term(field := self._field(clause.one("COLUMN")))
        # "The total of paid orders" is one number, also where a column is named `total`.
        is_total = nouns(field.column.name)[:1] == ("total",) and not clause.tokens[-1].is_plural
        if is_total and self.rules.count("column") == 1 and set(self.rules) <= _ONE_NUMBER:
            term = self._term(clause.one("COLUMN"), "sum")
        self.items.append(term)

    def _entity(self, clause: Clause) -> None:
        self.items.append(self._about(clause))
        self._limit(clause)

    def _everything(self, clause: Clause) -> None:
        # "Details" is too often a column's name to be read as all of them.
        require(not any("detail" in nouns(column.name) for column in clause.one("TABLE").columns))
        self.items.append(self._about(clause))
        self.all_columns = True

    def _count(self, clause: Clause) -> None:
        if clause.has("AGGREGATE"):  # "total orders"
            require(clause.one("AGGREGATE") == "sum" and not MONEY.intersection(nouns(self.scope.base.name)))
        self.items.append(self._measure(clause))

    def _count_distinct(self, clause: Clause) -> None:
        field = self._field(clause.one("COLUMN"))
        require(clause.one("TABLE") in (None, field.table))
        if not clause.has("DISTINCT"):  # "How many countries are there?" can mean nothing else
            require(field.column.is_text and set(self.rules) <= {"count_distinct", "verb"})
        self.items.append(Term(field, "distinct"))

    def _aggregate(self, clause: Clause) -> None:
        for function in clause.all("AGGREGATE", "EXTREME"):
            term = self._term(clause.one("COLUMN"), function)
            unordered = term.field and UNORDERED.intersection(nouns(term.field.column.name))
            require(not (unordered and function in ("min", "max")))
            self.items.append(term)

    def _top(self, clause: Clause) -> None:
        subject = next(token for token in clause.tokens if token.kind in ("TABLE", "COLUMN"))
        item = self._about(clause) if subject.kind == "TABLE" else Term(self._field(subject.meaning))
        self._rank(clause, self._measure(clause), clause.one("TOP"))
        if clause.is_item and self.order:
            self.items += [item, self.order]

    def _superlative(self, clause: Clause) -> None:
        if clause.has("TABLE"):
            table = self._about(clause)
            if clause.is_item:
                self.items.append(table)
        name, end = clause.one("SUPERLATIVE")
        self._rank(clause, Term(self._implied(name)), end)

    def _most_common(self, clause: Clause) -> None:
        self.items.append(Term(self._field(clause.one("COLUMN"))))
        self._rank(clause, COUNT, clause.one("COMMON"))

    def _source(self, clause: Clause) -> None:
        self._about(clause)
        self._limit(clause)

    def _verb(self, clause: Clause) -> None:
        pass

    _sorting = _each = _verb

    # Which rows

    def _modifiers(self, clause: Clause) -> None:
        """The values and flags before a table's name: "paid orders"."""
        kinds = [token.kind for token in clause.tokens]
        for at, token in enumerate(clause.tokens):
            if token.kind in ("VALUE", "FLAG"):
                table = clause.tokens[kinds.index("TABLE", at)].meaning
                alone = Clause("", (token,), is_item=False)
                if token.kind == "FLAG":
                    require(token.meaning.table == table)
                    self._flag(alone)
                else:
                    self._among(alone, {f for f, _ in token.meaning if f.table == table})

    def _equals(self, clause: Clause) -> None:
        if clause.has("COLUMN"):
            self._among(clause, {self._field(clause.one("COLUMN"))}, is_named=True)
        else:
            self._among(clause, {field for field, _ in clause.one("VALUE")})

    def _named(self, clause: Clause) -> None:
        table = clause.one("TABLE") or self._anchor or self.scope.base
        label = lexicon.label(table)
        self._among(clause, {label} if label else set(), is_named=True)
        if clause.tokens[-1].kind == "TABLE" and clause.tokens[-1].is_plural:  # "Iron Maiden tracks" are not so called
            self.bare_values.append(self.values[-1])

    def _among(self, clause: Clause, fields: set[Field], is_named: bool = False) -> None:
        """Filter on the clause's values, in the one column of `fields` that holds them all."""
        held = [dict(value) for value in clause.all("VALUE")]
        fields = fields.intersection(*held)
        require(len(fields) == 1)
        field = fields.pop()
        spellings = [spelling for value in held for spelling in value[field]]
        self.values += [Held(field, value[field]) for value in held]
        if not is_named:
            self.bare_values += self.values[-len(held) :]
            is_year = nouns(field.column.name) == ("year",)
            require(lexicon.speaks_for_itself(field) and (is_year or not spellings[0].isdecimal()))
        # No row has two values at once: "in France and in Italy" asks for something else.
        require(all(condition.term.field != field for condition in self.conditions))
        listed, negated = ", ".join(map(literal, spellings)), clause.has("NOT")
        if len(spellings) > 1:
            self.conditions.append(Condition(Term(field), "NOT IN" if negated else "IN", f"({listed})"))
        else:
            self.conditions.append(Condition(Term(field), "<>" if negated else "=", listed))

    def _flag(self, clause: Clause) -> None:
        self.conditions.append(Condition(Term(clause.one("FLAG")), "=", str(not clause.has("NOT")).lower()))

    def _amount(self, term: Term, clause: Clause, operator: str = "") -> None:
        numbers = clause.all("NUMBER")
        operator = operator or ("BETWEEN" if clause.has("BETWEEN") else clause.one("COMPARE", "ONWARD") or "=")
        require(float(numbers[0]) <= float(numbers[-1]))
        self._add([Condition(term, operator, " AND ".join(numbers))])

    def _add(self, conditions: list[Condition]) -> None:
        # Two ranges of one column usually mean two rows: "a singer above 40 and one below 30".
        require(all(condition.term != conditions[0].term for condition in self.conditions))
        self.conditions += conditions

    def _compare(self, clause: Clause) -> None:
        name, operator = clause.one("COMPARATIVE") or ("", "")
        field = self._implied(name) if name else self._field(clause.one("COLUMN"))
        is_relative = clause.one("COMPARE", "ONWARD") not in (None, "=")
        require(field.column.is_number and not (is_relative and UNORDERED & set(nouns(field.column.name))))
        self._amount(Term(field), clause, operator)

    def _either(self, clause: Clause) -> None:
        field = self._field(clause.one("COLUMN"))
        require(field.column.is_number)
        self._add([Condition(Term(field), "IN", f"({', '.join(clause.all('NUMBER'))})")])

    def _period(self, clause: Clause) -> None:
        if clause.has("COLUMN"):
            field = self._field(clause.one("COLUMN"))
            require(field.column.is_time or "year" in nouns(field.column.name))
        else:
            field = clause.one("EVENT") or self._when(by_year=not clause.has("MONTH", "UNIT", "DATE"))
        self._add(periods.conditions(field, clause))

    def _when(self, by_year: bool) -> Field:
        """The date of the base's rows, or their `year`."""
        base = self.scope.base
        years = [Field(base, column) for column in base.columns if nouns(column.name) == ("year",)]
        if years and by_year:
            return years[0]
        # A table that numbers its own months may keep them in another zone than its timestamps.
        require(not any(nouns(column.name) == ("month",) and column.is_number for column in base.columns))
        self.guesses += 1
        return lexicon.measure(base, "time")

    # Groups and order

    def _group(self, clause: Clause) -> None:
        self.per |= clause.one("EACH") == "per"
        for kind, meaning, _ in clause.tokens:
            if kind == "COLUMN":
                self.groups.append(Term(self._field(meaning)))
            elif kind == "TABLE":
                self.groups.append(meaning)
            elif kind in ("UNIT", "PERIODIC"):
                field = clause.one("EVENT") or self._when(by_year=False)
                periods.require_fine_enough(field, meaning)
                self.groups.append(Term(field, meaning))

    def _having(self, clause: Clause) -> None:
        self._amount(self._measure(clause), clause)

    def _extreme(self, clause: Clause) -> None:
        self._rank(clause, self._measure(clause), clause.one("EXTREME", "MOST"))

    def _limit(self, clause: Clause) -> None:
        if number := clause.one("NUMBER"):
            require(self.row_limit is None and number.isdecimal() and 0 < int(number) <= 1000)
            self.row_limit = int(number)

    def _sort(self, clause: Clause) -> None:
        end = clause.one("DIRECTION", "ALPHABETICAL")
        require(self.order is None and (end or clause.has("SORT") or "sorting" in self.rules))
        if clause.has("COLUMN", "COUNT"):
            self.order = self._measure(clause)
        elif len(self.items) == 1 and isinstance(self.items[0], Term):
            self.order = self.items[0]
        else:
            raise Unread
        require(not clause.has("ALPHABETICAL") or (self.order.field and self.order.field.column.is_text))
        self.descending = end == "max"
