"""Which protocol a stored table ran, and why it may not speak for the paper."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.protocol.settings import resolve
from jhgsr_cli.bench.runs.job import variant_table
from jhgsr_cli.bench.runs.results import Results


def revision_of(results: Results) -> Any:
    return results.record.get("revision", 1)


def settings_of(results: Results) -> dict[str, Any]:
    """Return the settings in a table's record, with the `former` value of each setting that was
    added since."""
    name = results.record["experiment"]
    known = catalogue.experiment(name).settings if name in catalogue.names() else {}
    added = {key: s.former for key, s in known.items() if s.former is not None}
    return added | dict(results.record["settings"])


def departures(experiment: Experiment, results: Results, variant: str = "") -> list[str]:
    """List as KEY=VALUE those of a table's settings that differ from today's, under a variant."""
    expected = resolve(experiment.settings, experiment.variant(variant).settings)
    return [
        f"{key}={value}"
        for key, value in sorted(settings_of(results).items())
        if value != np.asarray(expected.get(key)).tolist()  # JSON holds a tuple as a list
    ]


def caveats(experiment: Experiment, tables: Mapping[str, Results]) -> Iterator[str]:
    """Yield the reasons why an experiment's tables may not speak for the paper."""
    subject = f"Fig. {experiment.figure}" if experiment.figure else experiment.name
    for variant in ("", *(v.name for v in experiment.variants)):
        if results := tables.get(variant_table(experiment.table, variant)):
            name = subject + f" ({variant})" * bool(variant)
            if changed := departures(experiment, results, variant):
                by = " by an earlier release," * (revision_of(results) != experiment.revision)
                yield f"{name} was run{by} with {', '.join(changed)}"
            if count := sum(int(results.counts(c, "unconverged").sum()) for c in results.cells):
                yield f"{name} has {count} values from unconverged fits"
    wanted = [variant.name for variant in experiment.variants if variant.in_all]
    absent = [name for name in wanted if variant_table(experiment.table, name) not in tables]
    if absent and absent != wanted:
        yield f"{subject} was not run as {', '.join(absent)}"
