"""The methods that estimate graphs: the paper's, the Gaussian baselines, and our own `auto`."""
