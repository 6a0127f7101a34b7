"""The last stage of reading: the rows of a `Table` are summed up into each graph's moments."""
