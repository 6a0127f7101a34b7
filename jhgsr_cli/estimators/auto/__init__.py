"""`auto`, this project's own estimator; docs/auto.md describes it.

Its constants have no units: covariances are scaled to median eigenvalue 1, and graphs to a
typical edge weight of 1. They were set on development seeds that no table reports.
"""
