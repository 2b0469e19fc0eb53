"""Tables and their text as LaTeX."""
