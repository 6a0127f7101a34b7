"""From a method's name and options to the `Method`."""

from dataclasses import fields
from typing import Any

from jhgsr_cli.methods.auto.estimator import Auto
from jhgsr_cli.methods.closed_forms import ClosedForm
from jhgsr_cli.methods.gaussian import Gaussian
from jhgsr_cli.methods.interface import Method
from jhgsr_cli.methods.names import CLOSED_FORMS, GAUSSIAN, METHODS, MODELS, STATIONARY
from jhgsr_cli.methods.single_graph import CGL, Kalofolias, LogSpecT
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.support import checks
from jhgsr_cli.support.errors import InputError

_FAMILIES: dict[str, Any] = {
    **dict.fromkeys(STATIONARY, Stationary),
    **dict.fromkeys(GAUSSIAN, Gaussian),
    "rlogspect": LogSpecT,
    "kalofolias": Kalofolias,
    "cgl": CGL,
    **dict.fromkeys(CLOSED_FORMS, ClosedForm),
}
_OPTIONS_OF_AUTO = ("model", "lags")


def options_of(name: str) -> tuple[str, ...]:
    if name == "auto":
        return _OPTIONS_OF_AUTO
    return tuple(field.name for field in fields(_FAMILIES[name]) if field.name != "name")


# Of the methods with weights.
OPTIONS = tuple(dict.fromkeys(option for name in _FAMILIES for option in options_of(name)))
OPTIONS_OF_ANY_METHOD = (*OPTIONS, *_OPTIONS_OF_AUTO)


def _auto(options: dict[str, Any]) -> Auto:
    if weights := [option for option in options if option not in _OPTIONS_OF_AUTO]:
        raise InputError(
            f"method auto sets its own weights and takes no {', '.join(weights)}; "
            "choose another method, such as jh-gsr"
        )
    if "model" in options:
        checks.one_of("model", options["model"], MODELS)
    if "lags" in options:
        options = options | {"lags": checks.whole_number("lags", options["lags"], 0)}
        if options["lags"] and (model := options.get("model", "precision")) != "precision":
            raise InputError(f"the {model} model has no lags; leave out one of the two")
    return Auto(**options)


def method_named(name: str, options: dict[str, Any]) -> Method:
    """Make a method. An option of another family of methods is an error, since it would silently do
    nothing."""
    checks.one_of("method", name, METHODS)
    if name == "auto":
        return _auto(options)
    known = options_of(name)
    if foreign := [option for option in options if option not in known]:
        raise InputError(
            f"method {name} takes no {', '.join(foreign)}; it takes {', '.join(known) or 'none'}"
        )
    if name in STATIONARY and "epsilon" in options and options.get("formulation") != "printed":
        raise InputError("epsilon belongs to the formulation 'printed'")
    method: Method = _FAMILIES[name](name, **options)
    return method
