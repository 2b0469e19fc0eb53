"""Suites: what their files may say, and which methods they run on which datasets."""
