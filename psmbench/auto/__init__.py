"""Search settings learned from the spectra, and the wider searches that pay on them."""
