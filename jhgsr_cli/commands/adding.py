"""`--add`: from its texts and `--set` keys to contenders, and from their tables to a verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jhgsr_cli.bench.judging.added import matches
from jhgsr_cli.bench.judging.paired import FAILED, LEAST_TRIALS, VERDICTS, Paired
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.protocol.contenders import Contender, OwnMethod, as_key
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.protocol.naming import check_distinct, contender_of
from jhgsr_cli.bench.runs.results import Results
from jhgsr_cli.commands import terminal
from jhgsr_cli.commands.streams import echo
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import count_of, duration


def _value_of(key: str, text: str) -> Any:
    """Read the value of a weight as a flag or a number if it is one, and else as text."""
    if (text := text.strip()).lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        number = float(text)
    except ValueError:
        return text
    if not np.isfinite(number):
        raise InputError(f"--set {key}: {text!r} is not a finite number")
    return int(text) if text.lstrip("+-").isdecimal() else number


def keys_of(contender: Contender) -> dict[str, str]:
    """Return the contender's keys for `--set`, with the weight that each stands for."""
    return {as_key(f"{contender.name}.{option}"): option for option in contender.options}


def contenders_of(
    texts: Sequence[str], changes: Mapping[str, str], timeout: float | None
) -> tuple[Contender, ...]:
    found = []
    for text in dict.fromkeys(texts):
        one = replace(contender_of(text), timeout=timeout)
        if isinstance(one, OwnMethod):  # in a figure, our methods all read the same covariances
            one = replace(one, reads_rows=False)
        keys = keys_of(one)
        one = one.with_weights({keys[k]: _value_of(k, changes[k]) for k in keys if k in changes})
        if one.weights or not isinstance(one, OwnMethod):
            one.check()
        found.append(one)
    check_distinct(found)
    return tuple(found)


def _overall(found: Paired) -> list[str]:
    gain = "" if np.isnan(found.gain) else f"{found.gain:+.3f}"
    return [
        found.verdict,
        gain + f" ± {found.high - found.gain:.3f}" * bool(np.isfinite(found.high)),
    ]


def show_verdicts(experiment: Experiment, figure: Results, added: Mapping[str, Results]) -> None:
    """Say where each added method beats, ties with or loses to each other one, and its speed."""
    axes, trials = experiment.axes, figure.record["trials"]
    for name, results in added.items():
        found = list(matches(experiment, figure, added, name))
        kinds = [kind for kind in VERDICTS if any(match.points[kind] for match in found)]
        terminal.print_table(
            f"{experiment.heading}\n{name} against the others, point by point "
            f"({axes.x_name or axes.x_label}) and on average",
            ["curve", "against", *(f"{kind} at" for kind in kinds), "on average", "gain"],
            [
                [
                    m.curve.label,
                    m.rival.label,
                    *(", ".join(m.points[k]) for k in kinds),
                    *_overall(m.overall),
                ]
                for m in found
            ],
        )
        if seconds := results.record["fit_seconds"]:
            echo(
                f"One fit of {name} took {duration(seconds['median'])} in the median, and "
                f"{duration(seconds['longest'])} at most."
            )
        if FAILED in kinds:
            echo("Where a fit failed in any trial, there is neither a mean nor a verdict.")
        echo()
    echo(
        f"The verdicts rest on paired 95 % intervals over {count_of(trials, 'trial', 'trials')}. "
        f"A tie is a difference that is shown to be below {MARGIN}."
        if trials >= LEAST_TRIALS
        else f"A verdict needs at least {LEAST_TRIALS} trials."
    )
