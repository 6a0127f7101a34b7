"""The one way to measure `auto`: a fixed suite of cases, beside its committed results."""
