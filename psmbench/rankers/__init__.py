"""PSM rankers, one per file, and the cross-fitting that they share."""
