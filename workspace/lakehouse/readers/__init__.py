"""Turns files as people save them into Parquet.

`convert` carries out an `orders.Order`, in a child that `process` starts: `sources` finds the tables of a
file, one reader per format presents each as a SQL relation, `inference` types its text columns from all
of their values, and `convert` writes the result.

In a text file or a sheet, `headers` finds where the table starts and `body` which rows are its own. They judge
by `cells`, and ask `titles`, `tiers`, `summaries` and `endings`. A `region` holds the verdicts so far.
`doubts` has the types that fit and may yet be wrong. `units` and `date_formats` serve the types that a person states,
and `amounts` knows how a unit is written.
"""
