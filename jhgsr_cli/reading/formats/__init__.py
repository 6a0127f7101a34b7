"""The first stage of reading: from each format to a table, or to a sheet of text."""
