"""Prometheus metrics. They are read from the database, so any process answers for all of them."""
