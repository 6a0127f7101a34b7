"""The models among which `auto` chooses."""

from jhgsr_cli.methods.auto.filters import shifts
from jhgsr_cli.methods.auto.monotone.model import MonotoneModel
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.contender import PrecisionModel
from jhgsr_cli.methods.auto.shared.candidate import Data, Model
from jhgsr_cli.methods.auto.stationary.model import StationaryModel
from jhgsr_cli.methods.auto.stationary.observation_models import (
    CommonFactor,
    ObservationModel,
    UnknownGains,
)


def models_of(data: Data, fits: ConditionalFits) -> list[tuple[Model, set[str]]]:
    """Return each model, with the values of `--model` that ask for it."""
    return [
        (PrecisionModel(data, fits), {"precision"}),
        (StationaryModel(ObservationModel(data)), {"stationary"}),
        (StationaryModel(UnknownGains(data)), {"stationary"}),
        (StationaryModel(CommonFactor(data)), {"stationary"}),
        (MonotoneModel(data, shifts.LAPLACIAN), {"stationary", "laplacian"}),
        (MonotoneModel(data, shifts.NORMALISED_LAPLACIAN), {"stationary", "laplacian"}),
        (MonotoneModel(data, shifts.ADJACENCY), {"stationary"}),
        (MonotoneModel(data, shifts.MINUS_ADJACENCY), {"stationary"}),
    ]
