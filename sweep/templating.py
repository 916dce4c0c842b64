"""Fill in the HTML templates of the reports. Every value that they are given is escaped."""

import functools
from typing import Any


@functools.cache
def _templates() -> Any:
    # Jinja is imported late, so that printing the verdict does not wait for it.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("sweep")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def render(template: str, **context: Any) -> str:
    return _templates().get_template(f"{template}.html").render(context)
