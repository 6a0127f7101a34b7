"""`jhgsr data`."""

from pathlib import Path

import click

from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.terminal import echo
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import nearest


@click.group("data", short_help="Write a small example, or download public data.")
def command() -> None:
    """Write a small example, or download the paper's data or other public sets.

    \b
    Examples:
      jhgsr data example
      jhgsr data fetch
      jhgsr data public sachs
    """


@command.command()
@options.data
@click.option("--refresh", is_flag=True, help="Download the files again.")
def fetch(data: Path | None, refresh: bool) -> None:
    """Download the data of Figs. 3a to 3c, and print where they are.

    The experiments download them too, so you need this only for machines without a network.

    \b
    Example:
      jhgsr data fetch
    """
    from jhgsr_cli.bench.datasets import loading

    for path in loading.fetch(data, refresh, terminal.log):
        echo(path)


@command.command()
@click.argument(
    "folder", metavar="[DIR]", type=click.Path(file_okay=False, path_type=Path), default="example"
)
def example(folder: Path) -> None:
    """Write simulated signals on three related graphs.

    The tables go to DIR, which is `example` unless you name another, and the true graphs go to
    DIR/truth.

    \b
    Example:
      jhgsr data example && jhgsr fit example
    """
    from jhgsr_cli.data.example import SEASONS, example
    from jhgsr_cli.support.files import csv_bytes
    from jhgsr_cli.support.outputs import Output, write_output

    made, tables, truth = example(), {}, {}
    for season, signals, graph in zip(SEASONS, made.signals, made.graphs, strict=True):
        tables[f"{season}.csv"] = csv_bytes([made.nodes, *signals.round(5).tolist()])
        rows = (
            [node, *row] for node, row in zip(made.nodes, graph.astype(int).tolist(), strict=True)
        )
        truth[f"{season}.adjacency.csv"] = csv_bytes([["node", *made.nodes], *rows])
    ties = zip(made.nodes, *made.hidden_links.astype(int).tolist(), strict=True)
    truth["hidden_ties.csv"] = csv_bytes([["node", *SEASONS], *ties])
    write_output(folder, Output("example", tables), terminal.log)
    write_output(folder / "truth", Output("example", truth), terminal.log)
    echo(f"wrote {', '.join(f'{season}.csv' for season in SEASONS)} and truth/ to {folder}")


@command.command()
@click.argument("names", metavar="[NAME]...", nargs=-1)
@options.output_folder("public")
def public(names: tuple[str, ...], out: Path) -> None:
    """Write public data sets whose graph is known as plain tables, for a study or a fit.

    Each set gets a folder of its NAME, with a table for each condition, and the true graphs in its
    subfolder truth. Without a NAME, all 16 are written. Their files are read from $JHGSR_DATA, or
    else downloaded. Credit their authors, whom docs/real-data.md lists.

    \b
    Example:
      jhgsr data public sachs chickenpox
    """
    from jhgsr_cli.bench.datasets.public_sets import SETS, write_set

    for name in names:
        if name not in SETS:
            raise InputError(f"there is no public set {name!r}{nearest(name, SETS)}")
    for name in names or SETS:
        write_set(name, out / name, terminal.log)
        echo(f"wrote {out / name}")
