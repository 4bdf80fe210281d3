"""Families of DuckDB's types. Each pattern matches the whole name of a type, as DuckDB prints it."""

import re

WHOLE = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?")
EXACT = re.compile(rf"{WHOLE.pattern}|BIGNUM|DECIMAL(\([\d, ]+\))?")
NUMBER = re.compile(rf"{EXACT.pattern}|FLOAT|DOUBLE")
MOMENT = re.compile(r"DATE|TIMESTAMP[\w ]*")
