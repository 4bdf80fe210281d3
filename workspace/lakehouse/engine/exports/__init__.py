"""Writes a query's rows as a file to take away. Each format keeps values exact, and makes no cell a formula."""
