"""Runs SQL in worker processes. The server imports `pool` and `jobs`; the rest runs inside a worker."""
