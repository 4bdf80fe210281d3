"""Background runs and the notebook sandbox."""
