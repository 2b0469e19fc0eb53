"""Database search: the peptide index, decoys, scoring kernels and PSM features."""
