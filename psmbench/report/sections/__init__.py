"""One file per section. Each has `section(view)`, which returns None where the results hold nothing for it."""
