"""Context documents."""
