"""Turns files as people save them into Parquet.

`process.run` is the way in. It runs `convert` in a child process: `sources` finds the tables of a file,
one reader per format presents each as a SQL relation, `inference` types its text columns from all of
their values, and `convert` writes the result.
"""
