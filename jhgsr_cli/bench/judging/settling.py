"""Adding trials in rounds, to the comparisons that a verdict still waits for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from jhgsr_cli.bench.judging.comparisons import Comparisons, Source
from jhgsr_cli.bench.judging.evidence import as_stored, evidence_on
from jhgsr_cli.bench.judging.sequential import LATER_LOOKS, LEAST_TRIALS, Evidence, unsettled
from jhgsr_cli.bench.judging.verdicts import why_untestable
from jhgsr_cli.bench.protocol.claims import NotRunError
from jhgsr_cli.bench.runs.backends import Backend
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.results import Results, add_settled
from jhgsr_cli.bench.runs.runner import Reporter, run_trials
from jhgsr_cli.bench.runs.store import TrialStore
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.locking import exclusively


class TrialsCrashedError(RuntimeError):
    pass


@dataclass
class TrackedClaim:
    """A claim, and the evidence on it so far."""

    claim: Comparisons
    evidence: list[Evidence]

    @property
    def name(self) -> str:
        variant = f" ({self.claim.variant})" * bool(self.claim.variant)
        return f"{self.claim.experiment.name}/{self.claim.claim.key}{variant}"

    @property
    def waiting(self) -> list[int]:
        return unsettled(self.evidence, self.claim.margin)

    def next_looks(self, cap: int) -> dict[int, int]:
        """Return the trials of the next look, for each waiting comparison that has a look left."""
        return {
            index: max(min(2 * one.trials, cap), LEAST_TRIALS)
            for index in self.waiting
            if (one := self.evidence[index]).look < LATER_LOOKS and one.trials < cap
        }


class Settling:
    """Adds trials for the open claims of some jobs, whose tables are in `out`."""

    def __init__(
        self,
        done: Sequence[tuple[Job, Results]],
        out: Path,
        cap: int,
        fresh: bool,
        backend: Backend,
        reporter: Reporter,
    ) -> None:
        self._out, self._cap, self._backend, self._reporter = out, cap, backend, reporter
        self._jobs = {job.table: job for job, _ in done}
        self._stores = {job.table: TrialStore(out, job) for job, _ in done}
        self._tables = {job.table: replace(r, settled={}) if fresh else r for job, r in done}
        self._values: dict[Source, list[float]] = {}
        self._seconds: dict[Source, float] = {}  # for one value
        self.claims: list[TrackedClaim] = []
        for job in self._jobs.values():
            for claim in job.experiment.claims:
                self._take_up(Comparisons(job.experiment, claim, job.variant, self._tables))

    def _take_up(self, claim: Comparisons) -> None:
        try:
            tracked = TrackedClaim(claim, evidence_on(claim))
        except NotRunError as error:
            name = TrackedClaim(claim, []).name
            self._reporter.log(f"note: {name} gets no more trials: in this run {error}")
            return
        if why_untestable(claim):
            return
        self.claims.append(tracked)
        for source in {source for sources in claim.sources for source in sources}:
            results = self._tables[source[0]]
            fitted = len(self._jobs[source[0]].experiment.columns("main")) * len(results.points)
            self._values[source] = list(claim.in_table(source))
            self._seconds[source] = (
                results.record["trial_seconds"] / results.record["trials"] / fitted
            )

    def _wanted(self, looks: Sequence[tuple[TrackedClaim, Mapping[int, int]]]) -> dict[Source, int]:
        """Return the number of trials that each value must have for these looks, where it has
        fewer."""
        wanted: dict[Source, int] = {}
        for tracked, counts in looks:
            for index, trials in counts.items():
                for source in tracked.claim.sources[index]:
                    if trials > wanted.get(source, len(self._values[source])):
                        wanted[source] = trials
        return wanted

    def _time(self, looks: Sequence[tuple[TrackedClaim, Mapping[int, int]]]) -> timedelta:
        seconds = sum(
            (trials - len(self._values[source])) * self._seconds[source]
            for source, trials in self._wanted(looks).items()
        )
        return timedelta(seconds=round(seconds))

    def _announce(
        self, number: int, looks: Sequence[tuple[TrackedClaim, Mapping[int, int]]]
    ) -> None:
        def likely_end(tracked: TrackedClaim, index: int, trials: int) -> int:
            needed = min(tracked.evidence[index].trials_needed(tracked.claim.margin), self._cap)
            return min(self._cap, trials * 2 ** int(np.ceil(np.log2(max(needed / trials, 1)))))

        ends = [(p, {i: likely_end(p, i, n) for i, n in counts.items()}) for p, counts in looks]
        self._reporter.log(
            f"round {number}: {len(looks)} open; about {self._time(looks)} of CPU time for this "
            f"round and {self._time(ends)} to the end, less what is stored"
        )
        for tracked, counts in looks:
            self._reporter.log(
                f"  {tracked.name}: {len(counts)} of {len(tracked.evidence)} comparisons, "
                f"to {max(counts.values()):,} trials"
            )

    def _compute(self, wanted: Mapping[Source, int]) -> None:
        """Compute the wanted values in stretches of trials, each with just the values that it still
        lacks."""
        while lacking := [s for s, trials in wanted.items() if len(self._values[s]) < trials]:
            table = lacking[0][0]
            counts = {s: len(self._values[s]) for s in lacking if s[0] == table}
            have = min(counts.values())
            sources = [source for source, count in counts.items() if count == have]
            last = min({wanted[source] for source in sources} | set(counts.values()) - {have})
            job = replace(self._jobs[table], only=frozenset(source[1:] for source in sources))
            numbers = range(have + 1, last + 1)
            run = run_trials(job, numbers, self._stores[table], self._backend, self._reporter)
            if run.failed:
                raise TrialsCrashedError(f"{len(run.failed)} further trials of {table} crashed")
            computed = sum(len(points) for one in run.finished for points in one.cells.values())
            for source in sources:
                self._values[source] += [t.cells[source[1]][source[2]].value for t in run.finished]
                self._seconds[source] = sum(one.seconds for one in run.finished) / computed

    def _look(self, tracked: TrackedClaim, counts: Mapping[int, int]) -> None:
        claim, evidence = tracked.claim, tracked.evidence
        for index, trials in counts.items():

            def read(source: Source, trials: int = trials) -> Floats:
                values = self._values.get(source, [])[:trials]
                return np.pad(values, (0, trials - len(values)), constant_values=np.nan)

            values = claim.effects(read)[:, index]
            evidence[index] = Evidence.of(values, evidence[index].look + 1, len(evidence))
        with exclusively(self._out, self._reporter.log):
            table = claim.home.record["table"]
            add_settled(self._out, table, claim.claim.key, as_stored(claim, evidence))

    def run(self) -> None:
        """Take looks until every claim is settled or at the cap. Each look is stored as it ends, so
        the same command resumes."""
        number = 0
        while looks := [(p, counts) for p in self.claims if (counts := p.next_looks(self._cap))]:
            self._announce(number := number + 1, looks)
            for table in self._jobs:
                own = [look for look in looks if look[0].claim.home.record["table"] == table]
                self._compute(self._wanted(own))
                for tracked, counts in own:
                    self._look(tracked, counts)
