"""Power from glmmTMB, with every variance parameter mapped to a constant."""

from trialspec.backends.codegen.r.running import computation
from trialspec.backends.codegen.r.script import Route, Script, route_for
from trialspec.backends.result import Computation
from trialspec.compiler.ir.model import Model
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem


def emit(model: Model, route: Route | None = None) -> str:
    script, what = Script(model, route or route_for(model)), ""
    if script.lacks_residual:
        what = "hold a residual variance of 0, as it works with its logarithm"
    elif script.is_singular:
        what = "hold a treatment correlation at its bound, or a variance of 0 beside a treatment's"
    if what:
        fix, span = "Use the numpy or lme4 backend", model.places.variance
        raise SpecError(Problem.UNSUPPORTED.at(span, backend="glmmTMB", what=what, fix=fix))
    return script.render("power.R.jinja", engine="glmmTMB")


def compute(model: Model, route: Route | None = None) -> Computation:
    script = Script(model, route or route_for(model))
    return computation(script, "glmmTMB", lambda: emit(model, script.route))
