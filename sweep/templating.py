"""The templates of our pages. They escape everything that they are given."""

import functools
from typing import Any


@functools.cache
def _templates() -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined  # the verdict need not wait

    loader = PackageLoader("sweep")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def render(template: str, **context: Any) -> str:
    return _templates().get_template(f"{template}.html").render(context)
