"""Checks of a method's results from outside it: the measures, and the statistics that they share."""
