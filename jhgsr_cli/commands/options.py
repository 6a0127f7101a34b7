"""Options that several commands share."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import cloup

from jhgsr_cli.methods.names import SOLVERS

MOST_TRIALS = 12_800
Decorator = Callable[[Any], Any]
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


class Number(click.FloatRange):
    """A range of floats that also refuses NaN and infinity."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number", param, ctx)
        return number


def _changes(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    changes: dict[str, str] = {}
    for value in values:
        key, equals, text = value.partition("=")
        key = key.strip().lower().replace("_", "-")
        if not equals:
            raise click.BadParameter(f"{value!r} is not KEY=VALUE")
        if changes.setdefault(key, text) != text:
            raise click.BadParameter(f"{key} is set twice")
    return changes


def _shard(ctx: click.Context, param: click.Parameter, value: str | None) -> tuple[int, int] | None:
    if value is None:
        return None
    parts = re.fullmatch(r"(\d+)/(\d+)", value)
    if not parts or not 1 <= int(parts[1]) <= int(parts[2]):
        raise click.BadParameter(f"{value!r} is not I/N with I from 1 to N")
    return int(parts[1]), int(parts[2])


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs and scheduler:
        raise click.UsageError("--jobs counts local workers, so it does not go with --scheduler")


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def output_folder(default: str) -> Decorator:
    return click.option(
        "--out",
        type=click.Path(file_okay=False, writable=True, path_type=Path),
        default=default,
        help="The folder for the results.",
    )


results_folder = click.argument("folder", metavar="[DIR]", type=FOLDER, default="results")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
seed = click.option(
    "--seed",
    type=click.IntRange(min=0),
    metavar="N",
    default=0,
    help="The seed of all random numbers.",
)
solver = click.option(
    "--solver", type=click.Choice(SOLVERS), default="fast",
    help="Use our compiled solver, or the far slower cvxpy model against which it is tested.",
)  # fmt: skip
changes = click.option(
    "--set", "changes", metavar="KEY=VALUE", multiple=True, callback=_changes,
    help="Change a setting, such as the number of nodes, or a method's weight. Separate the values "
    "of a list with commas. `jhgsr settings EXPERIMENT` lists the keys, their meanings and their "
    "defaults.",
)  # fmt: skip
data = click.option(
    "--data", type=click.Path(exists=True, path_type=Path),
    help="The folder of the public data sets.  [default: $JHGSR_DATA, or else they are downloaded "
    "once]",
)  # fmt: skip
jobs = click.option(
    "--jobs", type=click.IntRange(min=1), metavar="N",
    help="The number of processes on this machine.  [default: one for each CPU that it may use]",
)  # fmt: skip
workers = together(
    jobs,
    click.option(
        "--scheduler", metavar="tcp://HOST:PORT", help="Run the trials on this Dask cluster."
    ),
)
add = click.option(
    "--add", metavar="METHOD", multiple=True,
    help="Also run this method on the same instances, and write separate tables for it. METHOD is "
    "FILE.py:FUNCTION, MODULE:FUNCTION, FILE.m, or a method of `jhgsr fit`. Write NAME=METHOD to "
    "rename it, and --set NAME.WEIGHT=VALUE to set one of its weights.",
)  # fmt: skip
timeout = click.option(
    "--timeout", type=Number(0, 1e6, min_open=True), metavar="SECONDS",
    help="Count a fit of a method that you named as failed if it takes longer.  [default: no "
    "limit]",
)  # fmt: skip
shard = click.option(
    "--shard", metavar="I/N", callback=_shard,
    help="Compute only part I of N of the trials, as one task of a job array does. Afterwards, the "
    "same command without --shard writes the tables.",
)  # fmt: skip
fresh = click.option(
    "--fresh", is_flag=True, help="Discard the stored trials, and compute them again."
)


def trials(default: str) -> Decorator:
    text = f"The number of random instances at each point of a curve.  [default: {default}]"
    return click.option("--trials", type=click.IntRange(1, 999_999), metavar="N", help=text)


runner = together(
    cloup.option_group(
        "How to run it",
        trials("the paper's"),
        seed,
        changes,
        click.option(
            "--variant", "variants", metavar="NAME", multiple=True,
            help="Run a variant, which changes one choice of the authors, and write separate "
            "tables. `jhgsr settings EXPERIMENT` lists the variants, and the name `all` runs "
            "them all.",
        ),
        click.option(
            "--until-settled", is_flag=True,
            help="Keep doubling a table's trials while one of the paper's claims about it is "
            "inconclusive.",
        ),
        click.option(
            "--max-trials", type=click.IntRange(5, 999_999), metavar="N",
            help=f"The most trials that --until-settled may reach.  [default: {MOST_TRIALS}]",
        ),
        solver,
    ),
    cloup.option_group(
        "Further methods",
        add,
        click.option("--with-auto", is_flag=True, help="Short for --add auto."),
        timeout,
    ),
    cloup.option_group("Files", output_folder("results"), fresh, data),
    cloup.option_group("Where to compute", workers, shard),
)  # fmt: skip
