"""General learning algorithms on arrays of numbers. They know nothing of peptides or spectra."""
