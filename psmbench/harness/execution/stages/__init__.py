"""The work that worker processes do. Each stage writes into a folder and returns a JSON-ready record."""
