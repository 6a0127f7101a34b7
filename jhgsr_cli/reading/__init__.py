"""Reading users' tables and the two public data sets."""
