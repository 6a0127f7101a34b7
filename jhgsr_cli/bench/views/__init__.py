"""Plots, tables of text and pages. Each is a function of a table of results."""
