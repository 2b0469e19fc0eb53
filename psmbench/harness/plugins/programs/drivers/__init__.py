"""Scripts that run in another package's Python, which need not have psmbench. Each reads `options.json`."""
