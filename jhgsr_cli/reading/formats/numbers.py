"""Numbers as people write them: either decimal mark, digit groups, a typographic minus."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from jhgsr_cli.support.arrays import Floats

_MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-"})
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: about one, or about a thousand
_WITH_UNIT = re.compile(r"[^\w\s]{0,2}\s?[+-]?\d+[.,]\d+\s?[^\d\s]{0,4}")
UNSTORED = "=formula"  # stands for a spreadsheet's formula that has no stored value


def is_missing(cell: str, declared: Sequence[str] = ()) -> bool:
    return (text := cell.strip()).lower() in _MISSING or text in declared


@cache
def _pattern(decimals: str) -> re.Pattern[str]:
    """Return the pattern of a number that has any one of these decimal marks."""
    return re.compile("|".join(map(_spelling, decimals)), re.ASCII)


def _spelling(decimal: str) -> str:
    mark, groups = re.escape(decimal), "[ '’\u00a0\u202f" + ".,".replace(decimal, "") + "]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{groups}\d{{3}})+)"
    return rf"[+-]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"


def _tidy(cell: str) -> str:
    return cell.strip().replace("−", "-")


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return bool(_pattern(".,").fullmatch(_tidy(cell))) or cell == UNSTORED


def is_quantity(cell: str) -> bool:
    """Tell whether a cell is a number, with or without a unit. A column of such cells was meant as
    a node."""
    return is_number(cell) or bool(_WITH_UNIT.fullmatch(_tidy(cell)))


@dataclass(frozen=True)
class NumberFormat:
    """How a table writes its numbers. With `grouped`, the other mark separates thousands even where
    it could be a decimal mark."""

    decimal: str = "."
    grouped: bool = False

    def parse(self, cell: str) -> float:
        """Return a cell's value, or NaN if it is missing. Raises ValueError with the reason if it
        is not a number."""
        text = _tidy(cell)
        if is_missing(text):
            return math.nan
        if text == UNSTORED:
            raise ValueError(
                "a formula with no stored value; open the file in a spreadsheet and save it again"
            )
        if not _pattern(self.decimal).fullmatch(text):
            if text.lstrip("+-").lower() in ("inf", "infinity", "∞"):
                raise ValueError(f"{text!r} is infinite")
            if is_number(text):
                raise ValueError(
                    f"{text!r} does not use the file's decimal mark {self.decimal!r} (see "
                    "--decimal)"
                )
            raise ValueError(f"{text[:40]!r} is not a number (see --na and --ignore)")
        if not self.grouped and self.decimal not in text and _TWO_WAYS.fullmatch(text):
            raise ValueError(f"{text!r} can be read in two ways; settle it with --decimal")
        value = float(re.sub(rf"[^\deE+\-{self.decimal}]", "", text).replace(",", "."))
        if math.isinf(value):
            raise ValueError(f"{text!r} is infinite")
        return value

    def parse_plain(self, cells: Sequence[str]) -> Floats | None:
        """Parse all cells at once if each is a finite number in its simplest spelling, and else
        return None."""
        joined = "\0".join(cells)
        if "_" in joined or not joined.isascii() or (self.decimal == "," and "." in joined):
            return None
        try:
            values = np.array(
                joined.replace(",", ".").split("\0") if self.decimal == "," else cells, dtype=float
            )
        except ValueError:
            return None
        return values if len(values) == len(cells) and np.isfinite(values).all() else None


def number_format(cells: Iterable[str], delimiter: str | None) -> NumberFormat:
    """Infer the format from a sample of numeric cells. Raises ValueError with the doubtful cell if
    they cannot tell."""
    votes: Counter[str] = Counter()
    doubtful, whole, grouped = "", False, False
    for text in map(_tidy, cells):
        marks = [decimal for decimal in ".," if _pattern(decimal).fullmatch(text)]
        if len(marks) == 1:
            votes[marks[0]] += 1
            grouped |= ".,".replace(marks[0], "") in text
        elif marks and _TWO_WAYS.fullmatch(text):
            doubtful = doubtful or text
        else:
            whole |= bool(marks)
    if votes:
        return NumberFormat(votes.most_common(1)[0][0], grouped)
    if not doubtful:
        return NumberFormat("," if delimiter == ";" else ".")
    # Were it a thousands mark, smaller values would stand beside it as whole numbers.
    if whole and ("," in doubtful or delimiter == ";"):
        raise ValueError(doubtful)
    return NumberFormat("," if "," in doubtful else ".")
