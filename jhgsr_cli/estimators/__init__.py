"""What is solved: the methods, their weights, and the public `fit`."""
