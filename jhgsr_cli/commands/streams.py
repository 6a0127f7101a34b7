"""Output that survives its reader, so that `jhgsr … | head -1` still does all the work, and that
no name in it can command a terminal."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

import click

from jhgsr_cli.support.wording import printable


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
