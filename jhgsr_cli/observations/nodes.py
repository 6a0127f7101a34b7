"""The names of nodes."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

from jhgsr_cli.support.errors import InputError


def node_key(name: str) -> str:
    """Return what two spellings of one node's name have in common."""
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()


def numbered(count: int) -> tuple[str, ...]:
    return tuple(str(n + 1) for n in range(count))


def check_names(source: str, nodes: Sequence[str]) -> None:
    keys = [node_key(name) for name in nodes]
    for key, count in Counter(keys).items():
        if count > 1:
            raise InputError(f"{source}: duplicate node name {nodes[keys.index(key)]!r}")
