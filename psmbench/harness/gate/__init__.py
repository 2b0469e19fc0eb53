"""Compare a run with a stored baseline, allowing for the noise between seeds."""
