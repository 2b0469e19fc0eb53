"""Scores that a search can rank candidates by, one per file."""
