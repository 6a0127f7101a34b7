"""Reading the true graphs of a study from a user's files."""
