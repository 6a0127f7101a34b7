"""What a missing cell may do: raise an error, drop its row, or be estimated from the other cells.

The command line imports this at start-up, so it must import nothing heavy.
"""

from typing import Literal, get_args

Missing = Literal["error", "drop", "estimate"]
MISSING = get_args(Missing)
