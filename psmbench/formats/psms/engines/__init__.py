"""The results of other programs, one format a file."""
