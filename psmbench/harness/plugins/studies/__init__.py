"""Experiments that a suite can run on a dataset, other than ranking its PSMs."""
