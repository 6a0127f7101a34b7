"""The bench, which runs the paper's experiments, stores their trials, and judges its claims."""
