"""Groups that are too small for a graph of their own."""

from collections.abc import Mapping

from jhgsr_cli.support.wording import some_of

_LEAST_ROWS, _LEAST_SHARE = 10, 0.25  # the latter of the largest group


def tiny_groups(rows: Mapping[str, int]) -> tuple[list[str], str]:
    """Their names, and a note on leaving them out.

    Such a group would only echo the others' edges, and what is constant in it would be lost to all.
    """
    least = min(_LEAST_ROWS, _LEAST_SHARE * max(rows.values(), default=0))
    names = [name for name, count in rows.items() if count < least]
    sizes = [f"{name!r} ({rows[name]} row{'s' * (rows[name] != 1)})" for name in names]
    return (
        names,
        f"left out the group{'s' * (len(names) > 1)} {some_of(sizes)}: too few for a graph",
    )
