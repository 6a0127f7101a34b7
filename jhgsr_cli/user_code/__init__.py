"""Running a user's Python or MATLAB function, in a process of its own."""
