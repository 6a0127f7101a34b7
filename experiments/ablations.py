"""`auto` with parts taken away, as methods of the study auto.toml. None models hidden nodes."""

from jhgsr_cli.methods.auto.ablation import CommutatorAlone
from jhgsr_cli.support.arrays import Floats


def without_hidden_nodes(covariances: Floats, samples: Floats) -> Floats:
    return CommutatorAlone().estimate(covariances, samples, "fast").graphs


def without_sharing(covariances: Floats, samples: Floats) -> Floats:
    return CommutatorAlone(share=False).estimate(covariances, samples, "fast").graphs


def without_noise_weights(covariances: Floats, samples: Floats) -> Floats:
    return CommutatorAlone(weigh_noise=False).estimate(covariances, samples, "fast").graphs


def convex_start(covariances: Floats, samples: Floats) -> Floats:
    return CommutatorAlone(refine=False).estimate(covariances, samples, "fast").graphs
