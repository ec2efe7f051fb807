"""Filling in HTML templates, with every value escaped."""

from collections.abc import Callable, Iterable
from typing import Any

import jinja2


def render(package: str, template: str, filters: Iterable[Callable[..., str]] = (), **values: Any) -> str:
    """Return a filled-in template from a package's folder `templates`. It calls each filter by its function's name."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {function.__name__: function for function in filters}
    return environment.get_template(template).render(**values)
