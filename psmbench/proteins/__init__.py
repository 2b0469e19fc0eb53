"""Protein inference: the graph of PSMs, peptides and proteins, and one file per method."""
