"""Sources: checking a connection and its tables, and carrying out syncs."""
