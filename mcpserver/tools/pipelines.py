"""Tools: pipelines."""
