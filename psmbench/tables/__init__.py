"""The in-memory tables that pass between stages: spectra, proteins and PSMs."""
