"""The peptide index: digestion, decoys and modified forms, sorted by mass."""
