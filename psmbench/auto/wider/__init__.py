"""Searches for what the first one cannot find: rarer kinds of peptide, and second peptides in a spectrum."""
