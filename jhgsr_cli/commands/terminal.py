"""What the user sees: results on stdout, progress and warnings on stderr.

Output survives its reader, so that `jhgsr … | head -1` still does all the work, and no name in it
can command a terminal. rich is imported where it is used, so that `--help` stays quick.
"""

import io
import json
import shlex
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from datetime import timedelta
from typing import Any, TextIO

import click

from jhgsr_cli.support.wording import printable

_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 600.0  # seconds between log lines; each pause doubles


def echo(message: object = "", err: bool = False) -> None:
    """Print text with its control characters escaped, except for line breaks and tabs."""
    text = printable(str(message), keep="\n\t")
    click.echo(text, file=sys.stderr if err else None)  # a live progress bar redirects sys.stderr


class _Pipe(io.FileIO):
    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except BrokenPipeError:
            return len(content)


def _forgiving(stream: TextIO) -> TextIO:
    """Wrap a stream so that a closed pipe is ignored. It also escapes what it cannot encode, since
    batch jobs often have an ASCII locale."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="backslashreplace")
    if stream not in (sys.__stdout__, sys.__stderr__) or stream.isatty():
        return stream
    pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True)


@contextmanager
def forgiving_streams() -> Iterator[None]:
    with redirect_stdout(_forgiving(sys.stdout)), redirect_stderr(_forgiving(sys.stderr)):
        yield


def command_line() -> str:
    return shlex.join(["jhgsr", *sys.argv[1:]])


def log(message: str) -> None:
    echo(message, err=True)


def warn_of_compiling() -> None:
    from jhgsr_cli.solvers.jit import is_cold

    if is_cold():
        log("compiling the solvers; this happens once, and takes up to a minute")


@contextmanager
def _now_and_then(line: Callable[[float], str]) -> Iterator[None]:
    """Log `line` of the seconds so far, at growing intervals. A thread does it, since one step may
    take minutes."""
    start, ended = time.monotonic(), threading.Event()

    def keep_logging() -> None:
        pause = _FIRST_PAUSE
        while not ended.wait(pause):
            log(line(time.monotonic() - start))
            pause = min(2 * pause, _LONGEST_PAUSE)

    (thread := threading.Thread(target=keep_logging, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


@contextmanager
def counting(
    title: str, done: int, total: int, unit: str = "trials"
) -> Iterator[Callable[[], None]]:
    """Show a progress bar with the time left, or a few plain lines if stderr is not a terminal."""
    if sys.stderr.isatty():
        from rich import progress
        from rich.console import Console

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
    log(f"{title}: computing {total - done} of {total} {unit}")
    count = 0

    def advance() -> None:
        nonlocal count
        count += 1

    def line(seconds: float) -> str:
        left = timedelta(seconds=round(seconds / max(count, 1) * (total - done - count)))
        estimate = f"{left} left" if count else f"{seconds:.0f} s so far"
        return f"{title}: {done + count}/{total} {unit}, {estimate}"

    with _now_and_then(line):
        yield advance


@contextmanager
def working(title: str) -> Iterator[Callable[[str], None]]:
    """Show a spinner with the latest message, or an occasional plain line if stderr is not a
    terminal."""
    if sys.stderr.isatty():
        from rich import progress
        from rich.console import Console

        columns = (
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}"),
            progress.TimeElapsedColumn(),
        )
        with progress.Progress(*columns, console=Console(stderr=True), transient=True) as spinner:
            task = spinner.add_task(title)
            yield lambda message: spinner.update(task, description=f"{title}: {message}")
        return
    latest = title

    def tell(message: str) -> None:
        nonlocal latest
        latest = f"{title}: {message}"

    with _now_and_then(lambda seconds: f"{latest} ({seconds:.0f} s)"):
        yield tell


def width_of(rows: Sequence[Sequence[str]]) -> int:
    """Return the width in characters that `print_table` needs for these rows."""
    return sum(3 + max(map(len, column)) for column in zip(*rows, strict=True)) - 3


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table of plain text. Cells wrap in a narrow terminal, and are never cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def text(content: str, style: str = "") -> Text:
        return Text(printable(content, keep="\n"), style)

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in header:
        table.add_column(text(name), overflow="fold")
    for row in rows:
        table.add_row(*map(text, row))
    console = Console(width=None if sys.stdout.isatty() else 240, highlight=False)
    console.print(text(title, "bold"))
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_json(content: Any) -> None:
    """Print strict JSON, in which a number that is not finite becomes null."""
    strict = json.loads(json.dumps(content), parse_constant=lambda name: None)
    echo(json.dumps(strict, indent=1))
