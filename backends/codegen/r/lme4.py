"""Power from lme4, with theta held."""

from trialspec.backends.codegen.r import studies
from trialspec.backends.codegen.r.running import computation
from trialspec.backends.codegen.r.script import Route, Script, route_for
from trialspec.backends.result import Computation, Decision
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.study import Study


def emit(model: Model, route: Route | None = None) -> str:
    script = Script(model, route or route_for(model))
    script.refuse("lme4")
    return script.render("power.R.jinja", engine="lme4")


def compute(model: Model, route: Route | None = None) -> Computation:
    script = Script(model, route or route_for(model))
    return computation(script, "lme4", lambda: emit(model, script.route))


def emit_study(study: Study) -> str:
    return studies.script(study, emit)


def decide(study: Study) -> Decision:
    return studies.decision(study, "lme4", emit)
