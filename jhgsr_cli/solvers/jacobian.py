"""How the commutator, in a covariance's eigenbasis, depends on single edges."""

import numpy as np

from jhgsr_cli.support.arrays import Floats

MOST_DENSE_NODES = 50  # for which `commutator_jacobian` is factorised, at a cost of O(O⁶)


def commutator_jacobian(values: Floats, vectors: Floats) -> Floats:
    """The square J with ‖CS − SC‖_F = ‖sJ‖, from C's eigenpairs; s is S above its diagonal."""
    i, j = np.triu_indices(len(values), 1)
    left, right = vectors[:, i] * (np.sqrt(2) * (values[i] - values[j])), vectors[:, j]
    return np.asarray(left[i] * right[j] + left[j] * right[i])
