"""The first stage of reading: each file format gives rows of text, or arrays of numbers."""
