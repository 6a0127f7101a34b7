"""The programs behind the numbers in the docs: `make bench` for speed, and `make scorecard`."""
