"""The figures of the paper: their jobs, their files, and the plots and the report of those."""
