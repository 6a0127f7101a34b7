"""The command line: one thin Click command a file. Heavy imports wait until one runs."""
