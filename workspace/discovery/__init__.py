"""Finding tables and meaning: table search, context passages, the manual, and SQL generation."""
