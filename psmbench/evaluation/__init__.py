"""Checks of a method's results from outside it: one measure a file, each a pure function of tables."""
