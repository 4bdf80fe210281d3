"""Reads tables from other systems into Parquet, in a child process.

`addresses` names the kinds of source, and `requests` is what the server asks of one. Each kind is a module with
`list_tables` and `extract`. That of a database only describes tables and streams their rows as text: `databases`
decides what to read, and `casting` turns the text into values.
"""
