"""Learn several related graphs from signals on their nodes, when some nodes are never observed.

The names in `__all__` are the whole public API; submodules are private. They load on first use,
which keeps `jhgsr --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jhgsr_cli.support.errors import FitWarning, InputError

if TYPE_CHECKING:
    from jhgsr_cli.bench.studies.api import score, simulate, study
    from jhgsr_cli.fitting.api import fit
    from jhgsr_cli.fitting.result import FitResult

__all__ = ["FitResult", "FitWarning", "InputError", "fit", "score", "simulate", "study"]

_HOMES = {
    "fit": "fitting.api",
    "FitResult": "fitting.result",
    **dict.fromkeys(("score", "simulate", "study"), "bench.studies.api"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
