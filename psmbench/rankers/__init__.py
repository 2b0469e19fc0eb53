"""PSM rankers, one to a file or folder. What they share is in `core`."""
