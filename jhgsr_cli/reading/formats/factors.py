"""Columns that a table declares to be categories, which R calls factors.

Their levels may be numbers, and still are no quantities. The exception is a scale of answers.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from jhgsr_cli.reading.formats.numbers import is_number

_LEAST_ITEMS = 3  # factors with the same levels, for those to be a scale of answers
_LONGEST_CODE = 5  # digits; more may be a date, such as 202401


class Factor(NamedTuple):
    levels: tuple[str, ...]
    ordered: bool

    @property
    def is_numbered(self) -> bool:
        return bool(self.levels) and all(map(is_number, self.levels))


def scales(factors: Mapping[int, Factor]) -> set[int]:
    """Return the places of the factors that hold answers on a scale.

    Such a factor is ordered, or it shares its levels with others. Those must be numbers, of which
    an item may lack a few, or words that someone has taken out of their alphabetical order.
    """
    uses = Counter(factor.levels for factor in factors.values())
    shared = [levels for levels, count in uses.items() if count >= _LEAST_ITEMS]

    def is_item(factor: Factor) -> bool:
        own = factor.levels
        if factor.is_numbered:
            return any(set(own) <= set(scale) and 2 * len(own) > len(scale) for scale in shared)
        return own in shared and list(own) != sorted(own, key=str.casefold)

    return {place for place, factor in factors.items() if factor.ordered or is_item(factor)}


def are_codes(cells: Iterable[Any]) -> bool:
    """Tell whether cells are text of a few digits that mostly repeats, as "01" for a site does."""
    uses = Counter[str]()
    for cell in cells:
        if isinstance(cell, str) and cell.isdecimal() and len(cell) <= _LONGEST_CODE:
            uses[cell] += 1
        elif cell is not None and str(cell):
            return False
    return 0 < 2 * len(uses) <= uses.total()
