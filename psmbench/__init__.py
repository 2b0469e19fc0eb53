"""Benchmarks for identifying peptides and proteins from tandem mass spectra."""
