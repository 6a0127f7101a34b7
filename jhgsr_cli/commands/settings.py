"""`jhgsr settings`."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.commands import terminal
from jhgsr_cli.commands.terminal import echo
from jhgsr_cli.support.wording import some_of

if TYPE_CHECKING:
    from jhgsr_cli.bench.protocol.experiment import Variant
    from jhgsr_cli.bench.protocol.settings import Setting

BOUNDS = "bounds"  # the one command that has settings and is no experiment
NAMES = (*catalogue.names(), BOUNDS)


def settings_of(name: str) -> Mapping[str, "Setting"]:
    if name == BOUNDS:
        from jhgsr_cli.bench.theory.instance import SETTINGS

        return SETTINGS
    return catalogue.experiment(name).settings


def _as_typed(value: Any) -> str:
    """Write a value as `--set` takes it."""
    if isinstance(value, tuple):
        return (", " if isinstance(value[0], str) else ",").join(map(_as_typed, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _wrapped(text: str, width: int) -> str:
    """Wrap a long list, which would otherwise widen the whole table."""
    return textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)


def _row(key: str, setting: "Setting") -> list[str]:
    default = (
        "as " + key.partition(".")[2] if setting.default is None else _as_typed(setting.default)
    )
    choices = f" ({' | '.join(setting.choices)})" if setting.choices else ""
    return [key, _wrapped(default, 50), _wrapped(setting.meaning + choices, 100)]


def _variant_row(variant: "Variant") -> list[str]:
    changes = [f"{key}={_as_typed(value)}" for key, value in variant.changes.items()]
    return [variant.name, variant.title, some_of(changes, 4)]


@click.command("settings", short_help="List the keys of --set, with their meanings and defaults.")
@click.argument(
    "name",
    metavar="[EXPERIMENT]",
    type=click.Choice([*NAMES, *catalogue.FIGURES], case_sensitive=False),
    required=False,
)
def command(name: str | None) -> None:
    """List what --set can change in an EXPERIMENT, and its variants.

    Name the experiment or give its figure's number. Without either, the experiments are listed.

    \b
    Examples:
      jhgsr settings
      jhgsr settings hidden-nodes
      jhgsr settings 2a
    """

    if name is None:
        rows = [[one.name, one.figure, one.title] for one in catalogue.experiments()]
        rows.append([BOUNDS, "", "The instance on which jhgsr bounds evaluates the theorems"])
        terminal.print_table("The experiments", ["name", "figure", "subject"], rows)
        echo("\nFor the keys of one, run jhgsr settings NAME.")
        return
    name = catalogue.FIGURES.get(name, name)
    rows = [_row(key, setting) for key, setting in settings_of(name).items()]
    terminal.print_table(f"The keys of --set in {name}", ["key", "default", "meaning"], rows)
    if name != BOUNDS and (variants := catalogue.experiment(name).variants):
        echo()
        header = ["name", "runs with", "by setting"]
        terminal.print_table("Its variants, for --variant", header, map(_variant_row, variants))
