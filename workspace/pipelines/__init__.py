"""Pipelines: runs, schedules and the notebook sandbox."""
