"""`jhgsr bounds`."""

from dataclasses import asdict
from typing import Any

import click

from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.terminal import echo

_POSITIVE = options.Number(1e-12, 1e12)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return (
            f"{'holds' if value['holds'] else 'FAILS'}: {value['left']:.4g} {value['relation']} "
            f"{value['right']:.4g}"
        )
    return value if isinstance(value, str) else f"{value:.4g}"


@click.command("bounds", short_help="Evaluate the paper's theorems on one instance.")
@options.seed
@options.changes
@click.option("--c1", type=_POSITIVE, default=1.0, help="The constant C₁ in ε_R (Theorem 2).")
@click.option(
    "--rho",
    type=options.Number(0, 1),
    default=1.0,
    help="The constant ρ in τ′ (Corollary 1). The value 1 is always valid.",
)
@click.option("--mu", type=_POSITIVE, default=1.0, help="The constant μ of Theorem 3.")
@click.option("--psi", type=_POSITIVE, default=1e-4, help="The constant ψ of Theorem 1.")
@options.as_json
def command(seed: int, changes: dict[str, str], as_json: bool, **given: float) -> None:
    """Evaluate the conditions and error bounds of the paper's theorems on one simulated instance,
    and print them beside the errors that the methods really make.

    The options set the constants that the paper leaves open.

    \b
    Example:
      jhgsr bounds --set nodes=12 --seed 1
    """
    from jhgsr_cli.bench.protocol.settings import reject_unknown, resolve
    from jhgsr_cli.bench.theory.bounds import Constants, Evaluation
    from jhgsr_cli.bench.theory.instance import SETTINGS, draw_instance

    reject_unknown(changes, SETTINGS)
    settings, constants = resolve(SETTINGS, changes), Constants(**given)
    sections = Evaluation(draw_instance(settings, seed), constants).sections()
    if as_json:
        terminal.print_json(
            {
                "format": 1,
                "seed": seed,
                "settings": settings,
                "constants": asdict(constants),
                **sections,
            }
        )
        return
    rows = (
        [title * (n == 0), name, _text(value)]
        for title, section in sections.items()
        for n, (name, value) in enumerate(section.items())
    )
    used = ", ".join(f"{key}={value}" for key, value in settings.items())
    fixed = ", ".join(f"--{key} {value:g}" for key, value in asdict(constants).items())
    terminal.print_table(f"Seed {seed}; {used}; {fixed}", ["", "quantity", "value"], rows)
    echo(
        "\nErrors are Σ‖Ŝ − S*‖₁, and looseness is bound / error. A bound is not guaranteed "
        "where a condition above it FAILS."
    )
