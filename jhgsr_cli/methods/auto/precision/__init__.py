"""The model for measured data: an edge is what is left between two nodes, given their neighbours,
their past and the hidden nodes.

The past and the hidden nodes are further columns of one Gaussian model. Numbers in brackets are the
formulas of docs/derivation.md.
"""
