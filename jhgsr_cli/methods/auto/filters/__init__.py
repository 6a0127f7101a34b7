"""Graph filters: the covariance is a smooth function, the response, of a graph shift operator.

A hidden node is then nothing but its edges. `models.py` lists the starts, `refinement.py` turns a
start into a fit, and `propagation.py` fits any shift with any response. Flows on a network have a
search of their own, in `flows.py`. The constants have no units: covariances are scaled to median
eigenvalue 1, and graphs to a typical edge weight of 1. Numbers in brackets are the formulas of
docs/derivation.md.
"""
