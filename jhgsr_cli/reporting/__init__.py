"""Turning results into tables, plots, verdicts and the report."""
