"""Lists and counts within sentences."""

from collections.abc import Iterable, Sequence


def listed(items: Sequence[str]) -> str:
    """Join items as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def count_of(number: int, one: str, several: str) -> str:
    """Put a number before its singular or plural, as in "1 is a tie" and "3 are ties"."""
    return f"{number:,} {one if number == 1 else several}"


def figures_named(numbers: Iterable[str]) -> str:
    """Name each figure once, as in "Figs. 1a and 2b"."""
    distinct = list(dict.fromkeys(numbers))
    return f"Fig{'s' * (len(distinct) > 1)}. {listed(distinct)}"


def some_of(items: Sequence[str], most: int = 12, between: str = ", ") -> str:
    """List the first few items and count the others, as in "a, b and 7 more"."""
    return between.join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)
