"""How problems are solved: compiled ADMM solvers and the cvxpy reference models."""
