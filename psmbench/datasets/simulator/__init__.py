"""Seeded simulations of whole experiments, from the proteome to the peaks, with the truth kept apart."""
