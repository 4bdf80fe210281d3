"""Slices: Parquet files that hold what one rule allows of a table, and nothing else. They are a cache."""
