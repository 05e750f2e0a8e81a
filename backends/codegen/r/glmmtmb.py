"""Power from glmmTMB, with every variance parameter mapped to a constant."""

from trialspec.backends.codegen.r import studies
from trialspec.backends.codegen.r.running import computation
from trialspec.backends.codegen.r.script import Route, Script, route_for
from trialspec.backends.result import Computation, Decision
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.study import Study


def emit(model: Model, route: Route | None = None) -> str:
    script, what = Script(model, route or route_for(model)), ""
    if script.stated.lacks_residual:
        what = "hold a residual variance of 0, as it works with its logarithm"
    elif script.singular_terms and (variable := script.singular_terms[0].columns[-1].variable):
        slope = variable.coefficient.removesuffix(" effect")
        what = f"hold a {slope} correlation at its bound, or a variance of 0 beside a {slope}'s"
    script.refuse("glmmTMB", what, "Use the numpy or lme4 backend")
    return script.render("power.R.jinja", engine="glmmTMB")


def compute(model: Model, route: Route | None = None) -> Computation:
    script = Script(model, route or route_for(model))
    return computation(script, "glmmTMB", lambda: emit(model, script.route))


def emit_study(study: Study) -> str:
    return studies.script(study, emit)


def decide(study: Study) -> Decision:
    return studies.decision(study, "glmmTMB", emit)
