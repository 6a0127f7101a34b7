"""Flows on a network, such as power in a grid or water in pipes.

Each node takes in an amount of its own, its input, and each edge carries a flow in proportion to
the difference between the signals at its ends. The signals x then solve S x = inputs, where S is a
Laplacian with a free diagonal. That is a filter too. But its weights and its inputs' variances can
differ a hundredfold, which propagation cannot follow, so its edges are chosen stepwise.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np
from scipy.special import ndtr, ndtri

from jhgsr_cli.methods.auto.filters.fit import Fit, Run, groups_around_edges
from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.network import Network
from jhgsr_cli.methods.auto.filters.prior import Cavity, EdgePrior
from jhgsr_cli.methods.auto.filters.shifts import LAPLACIAN
from jhgsr_cli.methods.auto.shared.data import most_hidden
from jhgsr_cli.methods.auto.shared.score import CLEAR_LEAD, GUARD, MARGIN, Score, unless_diverged
from jhgsr_cli.methods.auto.shared.significance import LEVEL, MODEL_ERROR, confidence_of
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support.arrays import (
    Bools,
    Floats,
    Ints,
    correlations_of,
    diagonals,
    from_eigenpairs,
    outer,
    typical_edges,
)
from jhgsr_cli.support.pairs import edges_of, graphs_of, pair_count, pairs, strongest
from jhgsr_cli.support.progress import report

_TOGETHER = 0.7  # of the strongest missing edge's evidence, from which others are added with it
_STEPS, _FIRST_STEPS = 20, 4  # of Newton's method
_FIRST_DEGREE = 5  # at most
_LEAST_LINKED = 0.75  # the share of the nodes that a start must link, since a network is connected
_FAINT = 1e-3  # the first weight of an edge that the data have not yet given one
_UNTRIED_VARIANCE = 0.01  # a pair that is not tried counts as measured, ten deviations from 1
_MOST_FACTORS, _TRIED_HIDDEN = 3, 3


def _evidence(scores: Floats) -> Floats:
    """Pool (K, pairs) z-scores into one, for an edge that is in all graphs or in one of them."""
    alone = np.sqrt((scores.max(axis=0).clip(0) ** 2 - 2 * np.log(len(scores))).clip(0))
    return np.maximum(scores.sum(axis=0) / np.sqrt(len(scores)), alone)


def _limit(size: int) -> float:
    """Return the evidence that chance seldom gives to any pair of this many nodes."""
    return float(-ndtri(LEVEL / pair_count(size)))


def _power(likelihood: Likelihood, power: float) -> Floats:
    values, vectors = likelihood.eigenpairs
    return from_eigenpairs(values.clip(GUARD**2) ** power, vectors)


def _hints(likelihood: Likelihood, power: float) -> Floats:
    """Return the evidence that a power of the covariances is negative at each pair.

    The power −1/2 is S if the inputs are equal. The power −1 is negative only at edges, whatever
    the inputs' variances, but it misses the light ones.
    """
    errors = -power / np.sqrt(likelihood.samples - likelihood.size)[:, None]
    return _evidence(-edges_of(correlations_of(_power(likelihood, power))) / errors)


class Flows(Run):
    """The best networks near some first ones. The posterior of a pair is in units of its weight in
    the graphs that have it, so that one prior suits light and heavy edges."""

    shift, description, shows_hidden, change = LAPLACIAN, "flows", False, 0.0
    tests_edges = True

    def __init__(self, likelihood: Likelihood, networks: Iterable[Network], steps: int) -> None:
        report(f"stationary, flows, step {steps + 1}")
        self.likelihood, self.steps, size = likelihood, steps, likelihood.size
        self.networks = [one.fitted(_STEPS if steps else _FIRST_STEPS) for one in networks]
        self.covariances = np.array([one.covariance for one in self.networks])
        means = np.array([one.mean for one in self.networks])
        self._entries = -edges_of(means)
        self._ends = edges_of(outer(np.sqrt(np.abs(diagonals(means)))))
        self.edges: Bools = self._entries[:, : pair_count(size)] != 0
        self.linked = graphs_of(1.0 * self.edges).max(axis=0)  # in any graph
        self.score = Score.of(
            likelihood.covariances,
            self.covariances[:, :size, :size],
            likelihood.samples,
            self._entries / self._ends,
            size * (2 + len(self.networks[0].loadings)),
        )
        self.dispersion = self.score.misfits.clip(1)

    def estimates(self, ends: Ints, of_inputs: bool = False) -> tuple[Floats, Floats]:
        found = np.array([one.estimates(ends, of_inputs) for one in self.networks])
        return found[:, 0], found[:, 1] * self.dispersion[:, None]

    def tested(self) -> "Flows":
        """Estimate the weights of the edges, of the pairs two steps apart and of any others that
        the data hint at, and find their `evidence` and their posterior."""
        size, linked = self.observed, self.linked
        near = edges_of(linked + linked @ linked) > 0
        tried = np.flatnonzero(near | (_hints(self.likelihood, -0.5) > 1))
        means, variances = self.estimates(np.column_stack(pairs(size))[tried])
        self._entries[:, tried] = means
        scores, error = means / np.sqrt(variances), 1 / np.sqrt((1 / variances).sum(axis=0))
        self.evidence = np.zeros(pair_count(size))
        self.evidence[tried] = _evidence(scores)

        units = np.average(means, axis=0, weights=scores.clip(GUARD) ** 2)
        units = np.maximum(units, _limit(size) * error)
        mean, variance = 1.0 * (self._entries != 0), np.full(self._ends.shape, _UNTRIED_VARIANCE)
        mean[:, tried], variance[:, tried] = means / units, variances / units**2
        self.cavity, prior = Cavity(mean, variance), EdgePrior.first(self.edges.mean(), size)
        for _ in range(4):
            prior = (posterior := prior.tilt(self.cavity)).prior
        # The units came from the same data, so an edge must also pass a test, and be more than the
        # model's own error could make it.
        errors = np.hypot(error, MODEL_ERROR * self._ends[:, tried].mean(axis=0))
        most = np.ones(mean.shape[1])
        most[tried] = confidence_of(pair_count(size) * ndtr(-self.evidence[tried] * error / errors))
        shares = np.minimum(1, most / (posterior.presence.max(axis=0) + GUARD**2))
        self.posterior = posterior._replace(
            mean=posterior.mean * shares, presence=posterior.presence * shares
        )
        return self

    @property
    def graphs(self) -> Floats:
        graphs = graphs_of(self.posterior.presence * self._entries.clip(0))
        return np.asarray(graphs / typical_edges(graphs)[:, None, None])

    def followed_by(self, networks: Iterable[Network]) -> "Flows":
        return Flows(self.likelihood, networks, self.steps + 1)


def _with_edges(network: Network, edges: Bools) -> Network:
    mean, own = network.mean.copy(), graphs_of(1.0 * edges) + np.eye(len(network.data))
    seen = mean[: len(own), : len(own)]
    seen[:] = own * np.where(seen, seen, -_FAINT)
    return network.with_mean(mean)


def _other_edges(run: Flows) -> Iterator[Bools]:
    """Yield the edges with the best missing pairs, then without the doubtful ones, and then in the
    graphs that are likely to have them. Each change is tried on many pairs before it is on one."""
    limit, evidence, edges = _limit(run.observed), run.evidence, run.edges
    linked = edges.any(axis=0)
    missing, weak = evidence * ~linked, linked & (evidence < limit)
    for share in _TOGETHER, 1:
        yield edges | (missing >= max(share * missing.max(), limit))
    for least in limit, limit / 2, evidence[linked].min(initial=0):
        yield edges & ~(weak & (evidence <= least))
    yield np.where(run.presence.max(axis=0) >= LIKELY, linked & (run.presence >= LIKELY), edges)


def _stepwise(run: Flows) -> Flows:
    """Change the edges while that improves the score."""
    seen = {run.edges.tobytes()}
    while True:
        for edges in _other_edges(run.tested()):
            if edges.tobytes() not in seen:
                seen.add(edges.tobytes())
                other = run.followed_by(map(_with_edges, run.networks, edges))
                if other.score.nats < run.score.nats:
                    run = other
                    break
        else:
            return run


def _with_factor(run: Flows) -> Iterator[Flows]:
    if not run.score.is_noise and len(run.networks[0].loadings) < _MOST_FACTORS:
        yield run.followed_by(one.with_factor() for one in run.networks)


def _with_hidden_node(run: Flows) -> Iterator[Flows]:
    """Yield the run with a further hidden node, in a few places.

    A hidden node seems to link all of its neighbours, and passes its input on to them. So it is
    tried behind the groups of linked nodes whose inputs are most correlated, or that have most
    edges to save.
    """
    size, networks, linked = run.observed, run.networks, run.linked
    if len(networks[0].mean) - size >= most_hidden(size) or not linked.any():
        return
    ends, scores = np.argwhere(np.tril(linked)), np.zeros((size, size))
    means, variances = run.estimates(ends, of_inputs=True)
    scores[*ends.T] = _evidence(means / np.sqrt(variances))

    def promise(members: Ints) -> float:
        edges, total = (one[np.ix_(members, members)].sum() for one in (linked / 2, scores))
        return float(total**2 / (2 * edges) + MARGIN * len(networks) * max(edges - len(members), 0))

    groups = map(np.flatnonzero, groups_around_edges(linked > 0))
    for members in sorted(groups, key=promise, reverse=True)[:_TRIED_HIDDEN]:
        grown = run.followed_by(one.with_hidden(members) for one in networks)
        yield _stepwise(grown) if len(members) > 3 else grown  # some of so many edges may be real


def _first_better(run: Flows, *others: Iterator[Flows]) -> Flows:
    better = (one for one in chain(*others) if one.score.nats < run.score.nats - CLEAR_LEAD)
    return _stepwise(found) if (found := next(better, None)) else run


def _rough(guess: Flows) -> Flows:
    """Choose the edges, and a first factor, since loads that rise together hide all else."""
    run = _stepwise(guess.followed_by(guess.networks))
    return _first_better(run, _with_factor(run))


def _polished(run: Flows) -> Flows:
    better = _first_better(run, _with_factor(run), _with_hidden_node(run))
    return run if better is run else _polished(better)


def _first(likelihood: Likelihood, edges: Bools) -> Flows:
    size, networks = likelihood.size, []
    for k, root in enumerate(_power(likelihood, -0.5)):
        data, samples = _power(likelihood, 1)[k], likelihood.samples[k]
        dense = Network(data, samples, root, np.zeros(size), np.zeros((0, size)), np.zeros(1))
        mean = root * np.eye(size) + graphs_of(1.0 * edges) * np.minimum(root, -_FAINT)
        networks.append(dense.with_mean(mean))
    return Flows(likelihood, networks, 0)


def _fits(likelihood: Likelihood, start: str, hints: Floats) -> Iterator[Fit[Flows]]:
    size = likelihood.size
    edges = (hints > _limit(size)) & strongest(hints, _FIRST_DEGREE * size // 2)
    if graphs_of(1.0 * edges).any(axis=0).mean() < _LEAST_LINKED:
        return
    run = unless_diverged(partial(_first, likelihood, edges))
    for work in _rough, _polished:
        if run:
            yield Fit(start, run, run.score, is_final=False)
            run = unless_diverged(partial(work, run))
    if run:
        yield Fit(start, run, run.score)


def flows(likelihood: Likelihood) -> Iterator[Fit[Flows]]:
    """Yield the fits from two starts: each as it is guessed, with its best edges, and polished."""
    root, inverse = (_hints(likelihood, power) for power in (-0.5, -1))
    yield from _fits(likelihood, "power -0.5", np.maximum(root, inverse))
    yield from _fits(likelihood, "power -1", inverse)
