"""Fitting a user's data: the public `fit`, its result, and the summary, files, picture and page."""
