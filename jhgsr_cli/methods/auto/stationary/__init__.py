"""The paper's model: each covariance is some function of a sparse adjacency matrix."""
