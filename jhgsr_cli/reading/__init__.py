"""Reading a user's files and data frames into one `GraphInput` for each graph.

`formats`, `layout` and `screening` turn a file into a `Table` of numbers, and a data frame becomes
one directly. From there, in `collecting` and `inputs`, both pass the same steps.
"""
