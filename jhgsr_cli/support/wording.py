"""Lists, counts and names within sentences."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

# Control characters, and what is no character at all, such as a stray byte of a file's name.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LONGEST_CHANGE = 60  # characters, which two digests exceed


def printable(text: str, keep: str = "") -> str:
    r"""Write what a terminal would obey, or XML refuse, as an escape such as \x1b. The characters
    in `keep` stay."""

    def escaped(found: re.Match[str]) -> str:
        return found[0] if found[0] in keep else found[0].encode("unicode_escape").decode()

    return _UNPRINTABLE.sub(escaped, text)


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


def nearest(word: str, known: Iterable[str]) -> str:
    """Return the end of a message on an unknown word: the nearest known one, and all of them."""
    words = list(known)
    close = get_close_matches(word.lower(), words, 1, 0.5)
    if close:
        return f"; did you mean {close[0]!r}? The choices are {some_of(words, 40)}"
    return f"; the choices are {some_of(words, 40)}" if words else ""


def changes(old: Mapping[str, Any], new: Mapping[str, Any], keys: Iterable[str]) -> list[str]:
    """Name each of the keys whose value has changed, as in "seed (0, now 1)". Values that are too
    long to read, such as digests, are left out."""

    def shown(value: Any) -> str:
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        return "unset" if value is None else text

    changed = (key for key in keys if old.get(key) != new.get(key))
    values = {key: f" ({shown(old.get(key))}, now {shown(new.get(key))})" for key in changed}
    return [key + text * (len(text) < _LONGEST_CHANGE) for key, text in values.items()]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"
