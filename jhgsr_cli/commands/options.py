"""Options that several commands share."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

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
        help="Folder for the results.",
    )


results_folder = click.argument("folder", metavar="[DIR]", type=FOLDER, default="results")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON for machines.")
seed = click.option(
    "--seed", type=click.IntRange(min=0), default=0, help="Seed of all random numbers."
)
solver = click.option(
    "--solver",
    type=click.Choice(SOLVERS),
    default="fast",
    help="The compiled ADMM, or the reference model.",
)
changes = click.option(
    "--set", "changes", metavar="KEY=VALUE", multiple=True, callback=_changes,
    help="Change a weight or setting; an unknown key lists the known ones. Lists take commas.",
)  # fmt: skip
data = click.option(
    "--data", type=click.Path(exists=True, path_type=Path),
    help="Where the public data are; else $JHGSR_DATA, the cache, or a download.",
)  # fmt: skip
jobs = click.option(
    "--jobs", type=click.IntRange(min=1), help="Local workers.  [default: all allotted CPUs]"
)
workers = together(
    jobs,
    click.option(
        "--scheduler", metavar="tcp://HOST:PORT", help="Run the trials on this Dask cluster."
    ),
)
add = click.option(
    "--add", metavar="METHOD", multiple=True,
    help="Also run this method, into separate tables: FILE.py:FUNCTION, MODULE:FUNCTION, FILE.m, "
    "or one of fit's methods. NAME=METHOD renames it. Its weights are the --set keys NAME.WEIGHT.",
)  # fmt: skip
timeout = click.option(
    "--timeout", type=Number(0, 1e6, min_open=True), metavar="SECONDS",
    help="A fit of a method that you name fails if it takes longer.  [default: no limit]",
)  # fmt: skip
shard = click.option(
    "--shard", metavar="I/N", callback=_shard,
    help="Only store this share of the trials; a run without it assembles the tables.",
)  # fmt: skip
fresh = click.option("--fresh", is_flag=True, help="Compute stored trials again.")


def trials(default: str) -> Decorator:
    text = f"Trials for each point.  [default: {default}]"
    return click.option("--trials", type=click.IntRange(1, 999_999), help=text)


runner = together(
    trials("the paper's"),
    seed,
    output_folder("results"),
    changes,
    solver,
    add,
    timeout,
    click.option("--with-auto", is_flag=True, help="Short for --add auto."),
    click.option(
        "--variant",
        "variants",
        metavar="NAME",
        multiple=True,
        help="Run this variant of the protocol instead, into its own tables; all runs every one "
        "that tests a choice. "
        "An unknown name lists them.",
    ),
    click.option(
        "--until-settled",
        is_flag=True,
        help="Then add trials in rounds where a claim is open. The tables stay as they are.",
    ),
    click.option(
        "--max-trials",
        type=click.IntRange(5, 999_999),
        help=f"The most that --until-settled gives a comparison.  [default: {MOST_TRIALS}]",
    ),
    workers,
    shard,
    fresh,
    data,
)
