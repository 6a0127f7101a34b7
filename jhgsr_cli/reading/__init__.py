"""Reading a user's files and data frames into one `GraphInput` for each graph.

Every source first becomes a `Table` of typed columns: in `formats`, and for text through `layout`.
From there all take the same way. `screening` says what each row and column is, and `collecting`
sums the rows up into each graph's moments.
"""
