"""Random graphs, signals on them, and the choice of hidden nodes."""
