"""Run the benchmarks of speed and print Markdown tables. Use an idle machine."""

from collections.abc import Iterator
from pathlib import Path

import click

from jhgsr_cli.bench.runs.worker import prepare
from jhgsr_cli.support import machine
from measurements import (
    commands,
    peers,
    r_glasso,
    scaling,
    votes_protocols,
)
from measurements.common import Row

PARTS = (
    "cvxpy",
    "baselines",
    "authors-fgl",
    "gglasso",
    "r-glasso",
    "iteration",
    "large",
    "startup",
    "reading",
    "jobs",
)
ON_REQUEST = ("votes-protocols",)


def _print(rows: Iterator[Row]) -> None:
    """A new table starts wherever the columns change."""
    columns: list[str] = []
    for row in rows:
        if list(row) != columns:
            columns = list(row)
            click.echo("\n| " + " | ".join(row) + " |\n|" + "---|" * len(row))
        click.echo("| " + " | ".join(row.values()) + " |")


@click.command()
@click.option(
    "--only",
    type=click.Choice([*PARTS, *ON_REQUEST]),
    multiple=True,
    help="Default: all but the last.",
)
@click.option("--instances", type=click.IntRange(min=1), default=5, show_default=True)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="results")
def main(only: tuple[str, ...], instances: int, out: Path) -> None:
    prepare()  # compiles, and holds BLAS to one thread
    libraries = ("numpy", "numba", "cvxpy", "clarabel", "scs", "gglasso", "scikit-learn")
    click.echo(
        f"{machine.cpu_name()}, {machine.allotted_cpus()} CPUs; {machine.versions(libraries)}"
    )
    parts = {
        "cvxpy": peers.against_cvxpy(instances),
        "baselines": peers.baselines_against_cvxpy(instances),
        "authors-fgl": peers.authors_fgl(instances),
        "gglasso": peers.against_gglasso(instances),
        "r-glasso": r_glasso.against_r(),
        "iteration": scaling.iterations(out),
        "large": scaling.large_fits(instances),
        "startup": commands.startup(),
        "reading": commands.reading(),
        "jobs": commands.jobs(),
        "votes-protocols": votes_protocols.search(),
    }
    for name in only or PARTS:
        _print(parts[name])


if __name__ == "__main__":
    main()
