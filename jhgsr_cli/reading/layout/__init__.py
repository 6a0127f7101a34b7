"""The second stage of reading: finding the table in a sheet, and the header in the table."""
