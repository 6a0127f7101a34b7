"""Users' data on their way to a fit, whether from a file or from `fit(...)`."""
