"""Profiles: what each column of some stored rows holds, with an index of their short texts."""
