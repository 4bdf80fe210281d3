"""The English that the built-in generator understands. A question with any other word gets no SQL."""

import calendar
from typing import Any

from ..words import split

# Phrases, by the kind of token that they are and what they mean. A phrase may be of several kinds.
_PHRASES: dict[tuple[str, Any], str] = {
    ("OPENING", None): "show, list, find, give, return, tell, display, get, compute, calculate, report, "
    "show me, show us, give me, give us, tell me, get me, can you, could you, i want, i need, find out",
    (
        "FILLER",
        None,
    ): "the, a, an, all, all of, please, we, our, i, do, does, did, there, their, its, his, her, "
    "is, are, was, were, been, what, whats, which, who, that, they, them, it, in total, overall, altogether, "
    "corresponding, respectively, either, also, in the database",
    # These add nothing after a table's name ("orders placed in May"), unless they are values too.
    (
        "VERB",
        None,
    ): "exist, exists, located, listed, recorded, placed, made, come, comes, live, lives, based, "
    "stored, belong to, belongs to, belonging to, on record, records, rows, happened, occurred, make, "
    "get, receive, received",
    (
        "LINK",
        None,
    ): "of, in, for, from, on, at, among, across, with, has, have, had, having, where, whose, as",
    ("OF", None): "of, for, about",
    ("IN", None): "in, on, during, for",
    ("AND", None): "and, as well as, along with, together with",
    ("OR", None): "or",
    ("NOT", None): "not, other than, excluding, except",
    ("NAMED", None): "named, called, titled",
    ("EVERYTHING", None): "information, info, details, everything, columns",
    (
        "COUNT",
        None,
    ): "how many, number of, numbers of, count, count of, count the number of, total number of, "
    "total count of, how many rows, how many records, number of rows, number of records",
    ("DISTINCT", None): "distinct, different, unique",
    ("AGGREGATE", "avg"): "average, mean, avg",
    ("AGGREGATE", "sum"): "total, sum, sum of, how much",
    ("AGGREGATE", "median"): "median",
    ("EXTREME", "max"): "maximum, max, highest, largest, greatest, biggest",
    ("EXTREME", "min"): "minimum, min, lowest, smallest",
    ("MOST", "max"): "most, most of",
    ("MOST", "min"): "fewest, least",
    ("COMMON", "max"): "most common, most frequent",
    ("COMMON", "min"): "least common, least frequent",
    ("TOP", "max"): "top",
    ("TOP", "min"): "bottom",
    ("EACH", None): "each, every, grouped by, broken down by, by each",
    ("EACH", "per"): "per",
    ("BY", None): "by",
    ("SORT", None): "sorted, sort, ordered, order, in order, in the order, arranged",
    ("SORTING", None): "sort",
    ("DIRECTION", "min"): "ascending, ascending order, increasing order, ascendingly, from low to high, "
    "from lowest to highest, from smallest to largest, lowest first",
    ("DIRECTION", "max"): "descending, descending order, decreasing order, descendingly, from high to low, "
    "from highest to lowest, from largest to smallest, highest first",
    (
        "ALPHABETICAL",
        "min",
    ): "alphabetical order, alphabetically, ascending alphabetical order, alphabetic order",
    ("ALPHABETICAL", "max"): "reverse alphabetical order, descending alphabetical order",
    (
        "COMPARE",
        ">",
    ): "more than, greater than, higher than, larger than, bigger than, above, over, exceeding, >",
    ("COMPARE", "<"): "less than, fewer than, lower than, smaller than, below, under, <",
    (
        "COMPARE",
        ">=",
    ): "at least, not less than, not lower than, no less than, no fewer than, greater than or equal to, >=",
    (
        "COMPARE",
        "<=",
    ): "at most, not more than, not higher than, not greater than, no more than, less than or equal to, <=",
    ("COMPARE", "="): "exactly, equal to, equals, =",
    ("EQUALS", None): "equal to, equals, =",
    ("ONWARD", ">="): "or more, or higher, or above, or later, or after",
    ("ONWARD", "<="): "or less, or fewer, or lower, or below, or earlier, or before",
    ("WHEN", ">"): "after, later than",
    ("WHEN", "<"): "before, earlier than, prior to",
    ("WHEN", ">="): "since",
    ("BETWEEN", None): "between",
    # Adjectives that name their own measure: a column, or "time" for the table's date.
    ("SUPERLATIVE", ("age", "max")): "oldest",
    ("SUPERLATIVE", ("age", "min")): "youngest",
    ("SUPERLATIVE", ("height", "max")): "tallest",
    ("SUPERLATIVE", ("weight", "max")): "heaviest",
    ("SUPERLATIVE", ("weight", "min")): "lightest",
    ("SUPERLATIVE", ("price", "max")): "most expensive",
    ("SUPERLATIVE", ("price", "min")): "cheapest, least expensive",
    ("SUPERLATIVE", ("time", "max")): "latest, newest, most recent, last",
    ("SUPERLATIVE", ("value", "max")): "largest, biggest",
    ("SUPERLATIVE", ("value", "min")): "smallest",
    ("SUPERLATIVE", ("time", "min")): "earliest",
    ("COMPARATIVE", ("age", ">")): "older than",
    ("COMPARATIVE", ("age", "<")): "younger than",
    ("COMPARATIVE", ("height", ">")): "taller than",
    ("COMPARATIVE", ("weight", ">")): "heavier than",
    ("COMPARATIVE", ("price", ">")): "more expensive than, cost more than, costing more than",
    ("COMPARATIVE", ("price", "<")): "cheaper than, cost less than, costing less than",
    ("RELATIVE", 0): "this",
    ("RELATIVE", 1): "last, previous",
    ("PAST", None): "last, past",
    **{("UNIT", unit): f"{unit}, {unit}s" for unit in ("day", "week", "month", "quarter", "year")},
    **{("PERIODIC", unit): f"{unit}ly" for unit in ("week", "month", "quarter", "year")},
    ("PERIODIC", "day"): "daily",
    **{("MONTH", month): calendar.month_name[month].lower() for month in range(1, 13)},
    **{
        ("NUMBER", str(number)): word
        for number, word in enumerate(split("one two three four five six seven eight nine ten"), 1)
    },
}

KEYWORDS: dict[str, list[tuple[str, Any]]] = {}
for _meaning, _phrases in _PHRASES.items():
    for _phrase in _phrases.split(", "):
        KEYWORDS.setdefault(_phrase, []).append(_meaning)

# Words of column names, in the singular.
# Any table may have one of these, so it says nothing of which table is meant.
GENERIC = set(split("name id code title description detail type date time year month day number amount count"))
# "Revenue by country" can only be a sum. "The highest amount" may be a sum or one row's.
ALWAYS_SUMMED = set(split("revenue sale profit spend"))
SUMMED = ALWAYS_SUMMED | set(split("amount quantity total unit"))
# "Orders per month" is a count. "Sales per month" may be money.
MONEY = SUMMED | set(split("payment expense cost charge refund fee earning income donation purchase"))
# The highest rank is the lowest number, or the highest.
UNORDERED = set(split("rank ranking position place priority grade tier"))
# A value in such a column has a role, which the question must name: "from Paris" is not "to Paris".
ROLES = set(
    split(
        "origin source destination from to departure arrival start end home away winner loser sender "
        "receiver previous old former birth manager owner head"
    )
)
# The date of a row is never one of these.
OTHER_DATES = set(split("birth death end due expiry expiration updated modified last deleted closed to until"))
