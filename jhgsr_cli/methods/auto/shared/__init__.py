"""What the models share: their data, the prior on edges, and propagation under it."""
