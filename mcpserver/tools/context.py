"""Tools: context."""
