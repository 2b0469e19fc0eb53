"""The results folder: its index, its stages, its evaluation and its summary."""
