"""A prior for loadings that are nowhere exactly zero, as in measured data.

A loading is a link, of about a typical size and either sign, or else faint. A hidden node may have
faint loadings alone, as a style of answering does.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.support.arrays import TINY, Bools, Floats

_FAINT, _SPREAD = (0.02, 0.15), (0.1, 1.0)  # the bounds of those deviations
SIGN = float(np.log(2))  # nats


def _surprise(gaps: Floats, variances: Floats) -> Floats:
    return np.asarray((gaps**2 / variances + np.log(variances)).sum(axis=0) / 2)


class LoadingPrior(NamedTuple):
    """A mixture of two normal distributions: one for the links, and a narrow one around zero for
    the faint loadings."""

    faint: float = 0.1  # the deviation of those loadings
    typical: float = 0.6
    spread: float = 0.2  # the deviation of the links

    def prior(self, loadings: Floats, links: Bools) -> tuple[Floats, Floats]:
        """Return the prior means and precisions of loadings whose first axis
        runs over the graphs."""
        means = links * self.typical * np.sign(loadings.sum(axis=0))
        return means, np.where(links, self.spread, self.faint) ** -2

    def relinked(
        self, loadings: Floats, variances: Floats, links: Bools, place: float
    ) -> tuple[Bools, "LoadingPrior"]:
        """Update the prior from the loadings' posterior under it. Returns which loadings are
        likelier to be links, each judged without its own prior, and the prior that suits those. A
        link costs its `place` in nats."""
        means, pulls = self.prior(loadings, links)
        noise = 1 / np.maximum(1 / variances - pulls, 1)
        seen = loadings + noise * pulls * (loadings - means)
        as_link = _surprise(seen - self.prior(seen, np.ones_like(links))[0], noise + self.spread**2)
        links = as_link + place + SIGN < _surprise(seen, noise + self.faint**2)
        weights = 1 / (noise + np.where(links, self.spread, self.faint) ** 2)

        def deviation(gaps: Floats, of: Bools, bounds: tuple[float, float]) -> float:
            shares = weights**2 * of
            variance = (shares * (gaps**2 - noise)).sum() / (shares.sum() + TINY)
            return float(np.clip(np.sqrt(max(variance, 0)), *bounds))

        typical = float((weights * links * np.abs(seen)).sum() / ((weights * links).sum() + TINY))
        spread = deviation(np.abs(seen) - typical, links, _SPREAD)
        return links, LoadingPrior(deviation(seen, ~links, _FAINT), typical, spread)
