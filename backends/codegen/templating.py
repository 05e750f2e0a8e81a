"""Programs are written from the templates beside each backend."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jinja2 import Environment


@cache
def _environment(package: str) -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    # These are not HTML. Each language's `text.py` has the filters that keep users' text inert.
    return Environment(
        loader=PackageLoader(package),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(
    package: str, name: str, filters: Mapping[str, Callable[..., str]], **values: Any
) -> str:
    environment = _environment(package)
    environment.filters.update(filters)
    return re.sub("\n{3,}", "\n\n", environment.get_template(name).render(values))
