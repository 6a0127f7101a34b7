"""The third stage of reading: what each row and column of a table is, and its numbers."""
