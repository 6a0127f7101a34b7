"""The sign that the data hold no graph at all, under any model."""

from scipy.special import chdtrc

from jhgsr_cli.methods.auto.shared.candidate import MatrixStack
from jhgsr_cli.support.arrays import correlations_of
from jhgsr_cli.support.pairs import edges_of

UNDETERMINED = "the data do not determine"
_LEVEL = 1e-3  # of the χ² test that all correlations are zero


def no_dependence(data: MatrixStack) -> dict[int, str]:
    """Return a warning for each graph whose nodes are no more correlated than chance, keyed by the
    graph's position."""
    correlations = edges_of(correlations_of(data.matrices))
    chances = chdtrc(correlations.shape[1], (data.samples - 1) * (correlations**2).sum(axis=1))
    return {
        k: f"{UNDETERMINED} {data.graph(k)}: its nodes are no more correlated than chance"
        for k, chance in enumerate(chances)
        if chance > _LEVEL
    }
