"""The stationary model's special case in which a filter of low order made the signals.

Knowing the covariance's eigenvalues as well as its eigenvectors, it needs fewer samples than the
commutator, and a hidden node is nothing but its edges. Numbers in brackets are the formulas of
docs/derivation.md.
"""
