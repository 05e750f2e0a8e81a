"""Programs are written from the templates beside each backend."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from trialspec.backends.codegen.expressions import Variable, call
from trialspec.backends.codegen.printing import identifier, number
from trialspec.compiler.ir.model import Model
from trialspec.core.version import VERSION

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
    package: str, name: str, filters: Mapping[str, Callable[..., str]], model: Model, **values: Any
) -> str:
    environment = _environment(package)
    environment.filters.update(filters, number=number, identifier=identifier)
    environment.globals.update(Variable=Variable, call=call, version=VERSION)
    values.update(model=model, stated=model.assumptions, response=model.response)
    return environment.get_template(name).render(values)
