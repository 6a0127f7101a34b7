"""The interface behind which the bench and `fit` use every method."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Floats

_BYTES_AT_REST = 2e8  # the measured peak of a process that has only loaded the kernels


class Method(ABC):
    """A way to estimate K graphs on O observed nodes, together with its options."""

    name: str

    @abstractmethod
    def estimate(self, covariances: Floats, samples: Floats | None, solver: str) -> Estimate:
        """Estimate the graphs from (K, O, O) covariances and their sample counts, if known."""

    @abstractmethod
    def fit(self, inputs: Mapping[str, Moments], solver: str) -> Estimate:
        """Estimate the graphs from a user's data, which are keyed by the graphs' names.

        Unlike `estimate`, this may read the rows behind the covariances. Its result also lists the
        options in force, and warns if they do not suit the data.
        """

    def input_warnings(self, inputs: Sequence[Moments]) -> list[str]:
        """Return the warnings that the method's options do not suit the scale of these data."""
        return []

    @property
    def tunable(self) -> dict[str, float]:
        """The weights that a search should vary, at their values for data of mean variance 1."""
        return {}

    @property
    def joint_weights(self) -> tuple[str, ...]:
        """The weights that tie several graphs together, and so do nothing to a single one."""
        return ()

    @property
    @abstractmethod
    def bytes_per_entry(self) -> int:
        """The measured peak of memory for each of the K O² entries of the graphs."""

    def memory_needed(self, nodes: int, graphs: int) -> float:
        """Return the bytes that a process needs to estimate graphs of this size."""
        return _BYTES_AT_REST + self.bytes_per_entry * graphs * nodes**2
