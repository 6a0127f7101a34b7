"""Lists within sentences."""

from collections.abc import Sequence


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def some_of(items: Sequence[str], most: int = 12, between: str = ", ") -> str:
    """As in "a, b and 7 more"."""
    return between.join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)
