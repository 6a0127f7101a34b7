"""From a method's name and options to the `Method`."""

from dataclasses import fields
from typing import Any

from jhgsr_cli.methods.auto.estimator import Auto
from jhgsr_cli.methods.gaussian import Gaussian
from jhgsr_cli.methods.interface import Method
from jhgsr_cli.methods.names import METHODS, MODELS, STATIONARY
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.support import checks
from jhgsr_cli.support.errors import InputError


def _options(family: type[Gaussian | Stationary]) -> list[str]:
    return [field.name for field in fields(family) if field.name != "name"]


OPTIONS = (*_options(Stationary), *_options(Gaussian))  # of the methods with weights
_OPTIONS_OF_AUTO = ("model", "lags")
OPTIONS_OF_ANY_METHOD = (*OPTIONS, *_OPTIONS_OF_AUTO)


def method_named(name: str, options: dict[str, Any]) -> Method:
    """Make a method. An option of another family of methods is an error, since it would silently do
    nothing."""
    checks.one_of("method", name, METHODS)
    if name == "auto":
        if weights := [option for option in options if option not in _OPTIONS_OF_AUTO]:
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
