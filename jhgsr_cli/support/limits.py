"""The largest inputs that a fit or a study accepts."""

from jhgsr_cli.support.errors import InputError

MAX_NODES, MAX_GRAPHS = 2000, 200
MAX_ENTRIES = 2e7  # K O²


def check_size(source: str, nodes: int, graphs: int = 1, hint: str = "") -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{source}: {nodes} nodes, and the limit is {MAX_NODES}{hint}")
    if graphs > MAX_GRAPHS:
        raise InputError(f"{source}: more than {MAX_GRAPHS} graphs, which is the limit")
    if graphs * nodes**2 > MAX_ENTRIES:
        raise InputError(
            f"{source}: {graphs} graphs of {nodes} nodes; graphs × nodes² may be "
            f"{MAX_ENTRIES:.0e} at most{hint}"
        )
