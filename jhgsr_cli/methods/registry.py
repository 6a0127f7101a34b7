"""From a method's name and options to its estimator."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from jhgsr_cli.methods import weights as checks
from jhgsr_cli.methods.auto.estimator import Auto
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.gaussian import Gaussian
from jhgsr_cli.methods.names import METHODS, MODELS, STATIONARY
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.errors import InputError

Method = Auto | Gaussian | Stationary


# Measured peaks: of a process with the kernels loaded, and for each of the K O² entries.
_BYTES_AT_REST = 2e8
_BYTES_PER_ENTRY = {"auto": 560, "s-gsr": 140, "sh-gsr": 140, Stationary: 370, Gaussian: 240}


def memory_needed(method: Method, nodes: int, graphs: int) -> float:
    each = _BYTES_PER_ENTRY.get(method.name) or _BYTES_PER_ENTRY[type(method)]
    return _BYTES_AT_REST + each * graphs * nodes**2


def _options(family: type[Gaussian | Stationary]) -> list[str]:
    return [field.name for field in fields(family) if field.name != "name"]


OPTIONS = (*_options(Stationary), *_options(Gaussian))


def method_named(name: str, options: dict[str, Any]) -> Method:
    """An option of another family of methods is an error, since it would silently do nothing."""
    checks.one_of("method", name, METHODS)
    if name == "auto":
        if weights := [option for option in options if option not in ("model", "lags")]:
            raise InputError(
                f"method auto sets its own weights and takes no {', '.join(weights)}; "
                "choose another method, such as jh-gsr"
            )
        if "model" in options:
            checks.one_of("model", options["model"], MODELS)
        if "lags" in options:
            options = options | {"lags": checks.whole_number("lags", options["lags"], 0)}
            if options["lags"] and options.get("model") == "stationary":
                raise InputError("the stationary model has no lags; leave out one of the two")
        return Auto(**options)
    family = Stationary if name in STATIONARY else Gaussian
    known = _options(family)
    if foreign := [option for option in options if option not in known]:
        raise InputError(
            f"method {name} takes no {', '.join(foreign)}; it takes {', '.join(known)}"
        )
    if "epsilon" in options and options.get("formulation") != "printed":
        raise InputError("epsilon belongs to the formulation 'printed'")
    return family(name, **options)


def estimate_from(method: Method, inputs: Sequence[Moments], solver: str) -> Estimate:
    """Only `auto` reads more than the covariances."""
    if isinstance(method, Auto):
        return method.estimate_from(inputs)
    return method.estimate(np.array([data.covariance for data in inputs]), None, solver)
