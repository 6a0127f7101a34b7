"""Which protocol a stored table ran, and why it may not speak for the paper."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging.comparisons import Comparisons
from jhgsr_cli.bench.judging.evidence import is_stale
from jhgsr_cli.bench.protocol.claims import NotRunError
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.protocol.settings import resolve
from jhgsr_cli.bench.protocol.variants import FORMER_DEFAULT
from jhgsr_cli.bench.runs.job import variant_table
from jhgsr_cli.bench.runs.results import SETTLED, Results
from jhgsr_cli.support.wording import figures_named

NO_SCRIPT = {  # by the `basis` of an experiment
    "paper": "The authors published no script for this figure. Its settings come from the paper "
    "and their other scripts, and a few from us.",
    "ours": "The authors published no script for the votes, so most of these settings are ours.",
}
_RESAMPLED = (
    "The trials of Figs. 3b and 3c resample one set of votes, so more of them settle a claim for "
    "these votes alone"
)


def _as_stored(value: Any) -> Any:
    return np.asarray(value).tolist()


def revision_of(results: Results) -> Any:
    return results.record.get("revision", 1)


def settings_of(results: Results) -> dict[str, Any]:
    """Return the settings in a table's record, with the `former` value of each setting that was
    added since."""
    name = results.record["experiment"]
    known = catalogue.experiment(name).settings if name in catalogue.names() else {}
    added = {key: s.former for key, s in known.items() if s.former is not None}
    return added | dict(results.record["settings"])


def departures(experiment: Experiment, results: Results, *variants: str) -> list[str]:
    """List as KEY=VALUE a table's settings that differ from today's defaults, once those variants
    are applied in turn."""
    declared = {variant.name: variant.settings for variant in experiment.variants}
    changes = {key: value for name in variants for key, value in declared.get(name, {}).items()}
    expected = resolve(experiment.settings, changes)
    return [
        f"{key}={value}"
        for key, value in sorted(settings_of(results).items())
        if value != _as_stored(expected.get(key))
    ]


def _is_former(experiment: Experiment, results: Results) -> bool:
    """Tell whether a table was run before the authors' protocol became the default."""
    return bool(revision_of(results) == 1 < experiment.revision)


def _any_stale(experiment: Experiment, variant: str, tables: Mapping[str, Results]) -> bool:
    for claim in experiment.claims:
        with suppress(NotRunError):
            if is_stale(Comparisons(experiment, claim, variant, tables)):
                return True
    return False


def _table_caveats(
    experiment: Experiment, variant: str, tables: Mapping[str, Results]
) -> Iterator[str]:
    if not (results := tables.get(variant_table(experiment.table, variant))):
        return
    name = f"Fig. {experiment.figure}" + f" ({variant})" * bool(variant)
    base = FORMER_DEFAULT if _is_former(experiment, results) else ""
    if changed := departures(experiment, results, base, variant):
        yield f"{name} was run with {', '.join(changed)}"
    if count := int(sum(results.counts(series, "unconverged").sum() for series in results.cells)):
        yield f"{name} has {count} values from unconverged fits"
    if _any_stale(experiment, variant, tables):
        yield f"{name}: what {results.record['table']}{SETTLED} holds of an earlier run is ignored"


def caveats(tables: Mapping[str, Results]) -> list[str]:
    """List the reasons why a table may not speak for the paper, such as changed settings or
    unconverged fits."""
    notes, former = list[str](), []
    for experiment in catalogue.papers():
        for variant in ("", *(v.name for v in experiment.variants)):
            notes += _table_caveats(experiment, variant, tables)
        own = (r for r in tables.values() if r.record["experiment"] == experiment.name)
        former += [experiment.figure] * any(_is_former(experiment, results) for results in own)
    if former:
        notes.append(
            f"An earlier release ran {figures_named(former)}, with defaults that were not the "
            f"authors'. Those tables are judged as the protocol that they ran, whose defaults are "
            f"now the variant {FORMER_DEFAULT}"
        )
    resampled = (r.settled for r in tables.values() if r.record["experiment"].startswith("votes"))
    return notes + [_RESAMPLED] * any(resampled)
