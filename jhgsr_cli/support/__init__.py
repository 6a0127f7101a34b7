"""Small helpers that any other package may use, and that import no other."""
