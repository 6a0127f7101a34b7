"""A user's data once they are read: their moments, their checks, and their cleaning for `auto`."""
