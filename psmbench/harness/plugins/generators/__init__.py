"""Feature generators: methods that add columns to the PSMs, without seeing a label."""
