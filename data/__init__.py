"""Where the public data sets come from, and a small generated example."""
