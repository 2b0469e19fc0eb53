"""The fragment ions of PSMs against their spectra, for the scores that are learned ion by ion."""
