"""The fourth stage of reading: every kind of input becomes the same `Table` of numbers."""
