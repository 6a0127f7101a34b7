"""How a fit shows its progress: in words, without knowing who listens, and by its iterates."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


class Step(NamedTuple, Generic[T]):
    """What a method had after some iteration, and how long it had run by then."""

    iteration: int
    seconds: float
    value: T


@contextmanager
def reporting_to(listener: Callable[[str], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(message: str) -> None:
    if listener := _listener.get():
        listener(message)
