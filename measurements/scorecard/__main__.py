"""Run the scorecard, and print it beside the committed one."""

import time

import click

from jhgsr_cli.bench.runs.job import source_digest
from jhgsr_cli.support import machine
from jhgsr_cli.support.files import write_files
from measurements.scorecard import pages, running, suite, table


@click.command()
@click.option("--only", type=click.Choice(list(suite.GROUPS)), multiple=True, help="Groups to run.")
@click.option("--peers", is_flag=True, help="Run the peers too, which takes as long again.")
@click.option(
    "--seed",
    type=click.IntRange(0, running.FRESH - 1),
    default=0,
    help="The seed of the instances.",
)
@click.option(
    "--scale",
    type=click.FloatRange(0, min_open=True),
    default=1,
    help="Multiply the number of instances.",
)
@click.option("--jobs", type=click.IntRange(min=1), help="The number of processes.")
@click.option("--publish", is_flag=True, help="Take a fresh seed, and write the card and the docs.")
@click.option("--show", is_flag=True, help="Print the committed card, and run nothing.")
def main(
    only: tuple[str, ...],
    peers: bool,
    seed: int,
    scale: float,
    jobs: int | None,
    publish: bool,
    show: bool,
) -> None:
    before, record = table.committed()
    if show:
        for name in only or before:
            columns = table.columns_of(before[name])
            click.echo("\n".join([f"\n{name}", *table.markdown(columns, before[name])]))
        return
    names = only or [name for name in suite.GROUPS if peers or name not in suite.OF_PEERS]
    ours = set(names) - set(suite.OF_PEERS)
    if publish and ours and (only or scale != 1):
        raise click.UsageError("--publish takes the whole suite, or only the peers' groups")
    seed = record.get("seed", running.FRESH) + 1 if publish else seed
    start, groups = time.perf_counter(), {name: suite.group(name) for name in names}
    tables, card = running.run(groups, seed, jobs, scale), table.Card()
    for name, group in groups.items():
        card[name] = table.rows_of(group, tables[name])
        click.echo(
            "\n".join([f"\n{name}", *table.markdown(group.columns, card[name], before.get(name))])
        )
    minutes = (time.perf_counter() - start) / 60
    code = "this code" if record.get("source") == source_digest() else "other code"
    click.echo(f"\nSeed {seed}, {minutes:.0f} minutes. In brackets, the committed card, of {code};")
    click.echo("a star marks what has moved beyond its noise.")
    if publish:
        if ours:
            record = {
                "seed": seed,
                "source": source_digest(),
                "cpu": machine.cpu_name(),
                "minutes": round(minutes),
            }
        card = before | card
        write_files({table.COMMITTED: table.stored(card, record)})
        if record:
            write_files(pages.pages(card) | pages.plots(card))


if __name__ == "__main__":
    main()
