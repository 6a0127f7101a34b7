"""The names of columns, and finding the columns that an option names."""

import re
import unicodedata
from collections.abc import Sequence
from fnmatch import fnmatchcase

from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.table import Table
from jhgsr_cli.support.errors import InputError


def clean_name(text: str) -> str:
    """Strip a name of padding, and of the control characters that break GraphML and terminals."""
    text = unicodedata.normalize("NFC", text)
    return " ".join(
        re.sub(r"[\x00-\x1f\x7f-\x9f\ufeff\ufffe\uffff\ud800-\udfff]", " ", text).split()
    )


def found_places(
    wanted: Sequence[str],
    names: Sequence[str],
    levels: Sequence[Sequence[str]] = (),
    patterns: bool = False,
) -> tuple[list[int], list[str]]:
    """Return the places of the columns that have the `wanted` names, or stand under them in one of
    the header's `levels`; and the wanted names that no column has.

    One value may list several names between commas. With `patterns`, a name that no column has may
    be a shell pattern such as `trans_*`.
    """
    if not wanted:
        return [], []
    keys = [set(map(node_key, all_of)) for all_of in zip(names, *levels, strict=True)]
    places, unknown = [], []
    for value in wanted:
        for name in [value] if any(node_key(value) in own for own in keys) else value.split(","):
            key = node_key(name)
            found = [place for place, own in enumerate(keys) if key in own]
            if not levels and name in names:  # of two spellings, the very one
                found = [place for place in found if names[place] == name]
            if patterns and not found:
                found = [n for n, own in enumerate(keys) if any(fnmatchcase(k, key) for k in own)]
            places += found
            unknown += [name] * (not found)
    return list(dict.fromkeys(places)), unknown


def places_of(table: Table, wanted: Sequence[str | None], option: str) -> list[int]:
    """Return the `found_places` of an option's names. Only `--ignore` may have one that this table
    lacks, and only `--adjust` takes patterns."""
    names, levels = table.names, table.levels if option in ("--columns", "--ignore") else ()
    given = [value for value in wanted if value is not None]
    places, unknown = found_places(given, names, levels, patterns=option == "--adjust")
    if unknown and option != "--ignore":
        known = ", ".join(names[:8]) + ", …" * (len(names) > 8)
        no_file = " there is no such file, and" * (option == "--adjust" and "." in unknown[0])
        raise InputError(
            f"{table.source}: {option} names {unknown[0]!r}, but{no_file} the columns are {known}"
        )
    return places


def place_of(table: Table, wanted: str | None, option: str) -> int | None:
    if len(places := places_of(table, [wanted], option)) > 1:
        raise InputError(
            f"{table.source}: {option} must name one column, and {wanted!r} fits {len(places)}"
        )
    return places[0] if places else None
