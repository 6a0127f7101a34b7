"""The stationary model under any filter: each covariance commutes with a sparse graph.

Numbers in brackets, such as (3), are the formulas of docs/derivation.md. The constants have no
units: covariances are scaled to median eigenvalue 1, and graphs to a typical edge weight of 1.
"""
