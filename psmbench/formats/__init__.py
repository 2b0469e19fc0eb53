"""Readers and writers: spectra, PSMs, FASTA files, delimited tables and TOML."""
