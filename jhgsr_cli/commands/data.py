"""`jhgsr data`."""

from pathlib import Path

import click

from jhgsr_cli.commands import options
from jhgsr_cli.commands.streams import echo


@click.group("data")
def command() -> None:
    """Download the public data sets, or write a small example."""


@command.command()
@options.data
@click.option("--refresh", is_flag=True, help="Download again what the cache has.")
def fetch(data: Path | None, refresh: bool) -> None:
    """Download what is missing now, for compute nodes without a network, and say where it is."""
    from jhgsr_cli.bench.datasets import loading
    from jhgsr_cli.commands import terminal

    for path in loading.fetch(data, refresh, terminal.log):
        echo(path)


@command.command()
@click.argument(
    "folder", metavar="[DIR]", type=click.Path(file_okay=False, path_type=Path), default="example"
)
def example(folder: Path) -> None:
    """Write signals of three related graphs to DIR (example), and the true graphs to DIR/truth."""
    from jhgsr_cli.data.example import SEASONS, example
    from jhgsr_cli.support.files import csv_bytes, write_unless_changed

    made, files = example(), {}
    for season, signals, graph in zip(SEASONS, made.signals, made.graphs, strict=True):
        files[folder / f"{season}.csv"] = csv_bytes([made.nodes, *signals.round(5).tolist()])
        rows = (
            [node, *row] for node, row in zip(made.nodes, graph.astype(int).tolist(), strict=True)
        )
        files[folder / "truth" / f"{season}.adjacency.csv"] = csv_bytes(
            [["node", *made.nodes], *rows]
        )
    ties = zip(made.nodes, *made.hidden_links.astype(int).tolist(), strict=True)
    files[folder / "truth" / "hidden_ties.csv"] = csv_bytes([["node", *SEASONS], *ties])
    write_unless_changed(files)
    echo(f"wrote {', '.join(f'{season}.csv' for season in SEASONS)} and truth/ to {folder}")
