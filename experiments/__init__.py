"""The experiments: one module a figure, with its sweep, methods, weights, columns and claims."""
