"""A results folder as a paper: one HTML page, and its figures and tables as files."""
