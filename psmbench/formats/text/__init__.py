"""What every reader of text shares: opening a file, telling its format, tables of cells, and XML."""
