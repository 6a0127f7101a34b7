"""Taking the subjects' means and the covariates off the rows, by least squares."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.sparse import csr_array

from jhgsr_cli.observations.covariates import CATEGORIES
from jhgsr_cli.support.arrays import Floats, Ints

_ROUNDING = 1e-5  # the root mean square of a regressor that the others already span


class Adjustment:
    """A regression on subjects and covariates, which gives the residuals of the rows that it is
    called with.

    The factor with the most levels is taken off as group means, so it may have any number of them.
    What it leaves of the other regressors is then projected out.
    """

    def __init__(self, subjects: Ints, covariates: Iterable[Mapping[str, Floats]] = ()) -> None:
        terms = [term for covariate in covariates for term in covariate.items()]
        factors = [subjects, *(x[:, 0].astype(np.intp) for kind, x in terms if kind == CATEGORIES)]
        self._groups, *smaller = sorted(factors, key=lambda levels: -levels.max())
        count, sizes = len(subjects), np.bincount(self._groups)
        self._means = csr_array((1 / sizes[self._groups], (self._groups, np.arange(count))))
        columns = [1.0 * (levels[:, None] == np.arange(levels.max())) for levels in smaller]
        columns += [x for kind, x in terms if kind != CATEGORIES]
        within = self._within(np.hstack([np.empty((count, 0)), *columns]))
        basis, values, _ = np.linalg.svd(within, full_matrices=False)
        self._basis = basis[:, values > _ROUNDING * np.sqrt(count)]
        # The regression uses up this many samples, apart from the one that the mean takes.
        self.degrees_of_freedom = len(sizes) - 1 + self._basis.shape[1]

    def _within(self, rows: Floats) -> Floats:
        return np.asarray(rows - (self._means @ rows)[self._groups])

    def __call__(self, rows: Floats) -> Floats:
        """Return the residuals, with NaN where the rows have it.

        For the regression, a missing cell is taken to be what the regressors predict, which a few
        rounds find.
        """
        gaps = np.isnan(rows)
        centred = np.where(gaps, 0, rows - np.nanmean(rows, axis=0))
        for _ in range(30 if gaps.any() and self.degrees_of_freedom else 1):
            within = self._within(centred)
            left = within - self._basis @ (self._basis.T @ within)
            centred -= gaps * left
        return np.where(gaps, np.nan, left)
