"""Graph filters: the covariance is a smooth function, the response, of a graph shift operator.

Knowing the covariance's eigenvalues as well as its eigenvectors, a filter needs fewer samples than
the commutator, and a hidden node is nothing but its edges. This folder fits any shift with any
response. Numbers in brackets are the formulas of docs/derivation.md.
"""
