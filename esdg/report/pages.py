"""Filling in the HTML templates. Everything that goes into one is escaped."""

from typing import Any

import jinja2

from esdg.report.formats import counted, duration, figure, interval, listed, percentage


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("esdg.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in (counted, duration, figure, interval, listed, percentage)}
    return environment.get_template(template).render(**values)
