"""What becomes of the columns that a format declares to be categories, labelled, or true or false.

Their levels may be numbers, and still are no quantities. The exception is a scale of answers.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from jhgsr_cli.observations.dates import are_dates
from jhgsr_cli.reading.formats.numbers import is_number
from jhgsr_cli.reading.names import found_places
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.table import TRUTHS, Block, Declared, Table, is_text, texts
from jhgsr_cli.support.wording import some_of

_LEAST_ITEMS = 3  # factors with the same levels, for those to be a scale of answers
_LONGEST_CODE = 5  # digits; more may be a date, such as 202401
_JUDGED_ROWS = 2000


def _is_numbered(factor: Declared) -> bool:
    return all(map(is_number, factor.levels))


def _scales(factors: Mapping[int, Declared]) -> set[int]:
    """Return the places of the factors that hold answers on a scale.

    Such a factor is ordered, or it shares its levels with others. Those must be numbers, of which
    an item may lack a few, or words that someone has taken out of their alphabetical order.
    """
    uses = Counter(factor.levels for factor in factors.values())
    shared = [levels for levels, count in uses.items() if count >= _LEAST_ITEMS]

    def is_item(factor: Declared) -> bool:
        own = factor.levels
        if _is_numbered(factor):
            return any(set(own) <= set(scale) and 2 * len(own) > len(scale) for scale in shared)
        return own in shared and list(own) not in (sorted(own), sorted(own, key=str.casefold))

    return {place for place, factor in factors.items() if factor.ordered or is_item(factor)}


def _are_codes(cells: Iterable[str]) -> bool:
    """Tell whether cells are a few digits that mostly repeat, as "01" for a site does."""
    uses = Counter(filter(None, cells))
    are_digits = all(cell.isdecimal() and len(cell) <= _LONGEST_CODE for cell in uses)
    return are_digits and 0 < 2 * len(uses) <= uses.total()


def as_declared(table: Table, options: ReadOptions) -> Table:
    """Number the answers on a scale, and put labels in place of the numbers of groups, subjects and
    covariates. The table's `categories` are then known."""
    if not (declared := table.declared):
        return table
    head = table.head(_JUDGED_ROWS)
    given = (options.group_by or "", options.subject or "", *options.adjust)
    roles = set(found_places(list(filter(None, given)), table.names, patterns=True)[0])
    factors = {place: one for place, one in declared.items() if one.levels}
    answers = _scales(factors) - roles
    categories = {p for p in set(factors) - answers if not are_dates(factors[p].levels)}
    truths = {place for place, one in declared.items() if one.labels is TRUTHS}
    if 2 * len(truths) <= sum(not is_text(column) for column in head.columns):
        categories |= set() if options.from_python else truths  # among numbers they are flags

    new: dict[int, Mapping[str, str]] = {
        place: {level: str(n) for n, level in enumerate(factors[place].levels, 1)}
        for place in sorted(answers)
        if not _is_numbered(factors[place])
    }
    if new:
        table.notes.append(
            f"numbered the levels of {some_of([table.names[p] for p in new], 3)} from 1"
        )
    for place in roles:
        cells, labels = set(head.cells(place)) - {""}, declared[place].labels
        if labels and cells <= set(labels) and len(set(labels.values())) == len(labels):
            new[place] = labels
            categories.add(place)
        elif declared[place].nominal or is_text(head.columns[place]):
            categories |= {place} if _are_codes(head.cells(place)) else set()

    def recoded(block: Block) -> Block:
        columns = list(block.columns)
        for place, codes in new.items():
            cells = texts(columns[place])
            columns[place] = np.array(list(map(codes.get, cells, cells)), dtype=object)
        return block._replace(columns=columns)

    return replace(table, blocks=map(recoded, table.blocks), categories=frozenset(categories))
