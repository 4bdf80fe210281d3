"""Tools: discovery."""
