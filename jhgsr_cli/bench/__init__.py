"""The bench: it runs the paper's experiments, stores their trials, and judges the paper's claims."""
