"""What the user sees: results on stdout, progress and warnings on stderr."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import click
from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

_LOG_LINES = 4  # for each job, without a terminal
_QUIET_SECONDS = 5  # between a fit's log lines


def log(message: str) -> None:
    print(message, file=sys.stderr, flush=True)  # a live progress bar redirects sys.stderr


def warn_of_compiling() -> None:
    from jhgsr_cli.solvers.jit import is_cold

    if is_cold():
        log("compiling the solvers; this happens once, and takes up to a minute")


@contextmanager
def counting(title: str, done: int, total: int) -> Iterator[Callable[[], None]]:
    """A bar with the time left, or a few plain lines when stderr is not a terminal."""
    if sys.stderr.isatty():
        columns = progress.TextColumn(title), progress.BarColumn(), progress.MofNCompleteColumn()
        times = (
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("left"),
        )
        with progress.Progress(
            *columns, *times, console=Console(stderr=True), speed_estimate_period=300
        ) as bar:
            task = bar.add_task(title, total=total, completed=done)
            yield lambda: bar.advance(task)
        return
    log(f"{title}: computing {total - done} of {total} trials")
    start, count, step = time.monotonic(), 0, max(5, math.ceil((total - done) / _LOG_LINES))

    def advance() -> None:
        nonlocal count
        count += 1
        if count % step == 0 and done + count < total:
            left = (time.monotonic() - start) / count * (total - done - count)
            log(f"{title}: {done + count}/{total} trials, {timedelta(seconds=round(left))} left")

    yield advance


@contextmanager
def working(title: str) -> Iterator[Callable[[str], None]]:
    """A spinner with the latest message, or an occasional plain line."""
    if sys.stderr.isatty():
        columns = (
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}"),
            progress.TimeElapsedColumn(),
        )
        with progress.Progress(*columns, console=Console(stderr=True), transient=True) as spinner:
            task = spinner.add_task(title)
            yield lambda message: spinner.update(task, description=f"{title}: {message}")
        return
    start = last = time.monotonic()

    def tell(message: str) -> None:
        nonlocal last
        if (now := time.monotonic()) - last > max(_QUIET_SECONDS, (now - start) / 4):
            last = now
            log(f"{title}: {message} ({now - start:.0f} s)")

    yield tell


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Cells are plain text. They wrap in a narrow terminal, and are never cut."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in header:
        table.add_column(Text(name), overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=None if sys.stdout.isatty() else 240, highlight=False)
    console.print(Text(title, style="bold"))
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_json(content: Any) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    strict = json.loads(json.dumps(content), parse_constant=lambda name: None)
    click.echo(json.dumps(strict, indent=1))
