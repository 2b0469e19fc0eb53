"""Thin commands over `psmbench.workflows`."""
