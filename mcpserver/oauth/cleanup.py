"""Removes unused clients and dead tokens."""


def run() -> None:
    """Called once a minute by every serving process."""
