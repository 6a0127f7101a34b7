"""Small helpers that any other package may use. They know nothing of graphs' methods or files."""
