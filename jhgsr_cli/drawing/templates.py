"""Loading HTML templates. Whatever a template is given is escaped."""

from collections.abc import Callable
from typing import Any

import jinja2


def template(package: str, name: str, **filters: Callable[[Any], Any]) -> jinja2.Template:
    """Load the template of that name from the folder of `package`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(package, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= filters
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name)
