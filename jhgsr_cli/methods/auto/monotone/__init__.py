"""Filters whose response falls with the eigenvalue of a shift.

With a Laplacian as the shift these are the low-pass filters: heat diffusion, consensus, Tikhonov
smoothing and smooth signals. Numbers in brackets are the formulas of docs/derivation.md.
"""
