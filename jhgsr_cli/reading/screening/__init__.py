"""The third stage of reading: the rows, columns and groups that hold no signal."""
