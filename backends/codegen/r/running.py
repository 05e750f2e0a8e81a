"""Run a model's script, within R's limits, and read its answer."""

import math
from collections.abc import Callable

from trialspec.backends.codegen.r import session
from trialspec.backends.codegen.r.script import Script
from trialspec.backends.result import Computation, TestResult, degrees_or_none
from trialspec.compiler.ir.model import Model
from trialspec.core import limits
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Caution, Problem


def refuse_too_large(model: Model, rows: float, engine: str) -> None:
    dense = len(model.fixed.columns) + (model.schedule.periods if model.covariance.decays else 0)
    for what, amount, limit in (
        ("rows", rows, limits.R_ROWS),
        ("rows times squared columns", rows * dense**2, limits.R_FIT_WORK),
    ):
        if amount > limit:
            facts = {"engine": engine, "what": what, "amount": int(amount), "limit": limit}
            raise SpecError(Problem.TOO_LARGE_FOR_R.at(model.places.people, **facts))


def run(model: Model, code: str, packages: list[str]) -> session.Output:
    output = session.run(code, packages)
    if output.error:
        raise SpecError(Problem.R_FAILED.at(model.places.layout, message=output.error))
    return output


def computation(script: Script, engine: str, code: Callable[[], str]) -> Computation:
    model = script.model
    if script.on_means:
        refuse_too_large(model, len(model.groups) * model.size_nodes * model.groups.rows, engine)
    output = run(model, code() + script.render("interval.R.jinja"), script.packages(engine))
    tests = []
    for hypothesis, row in zip(model.hypotheses, output.rows, strict=True):
        power, ncp, ndf, ddf, effect, error, half_width = row
        if not (math.isfinite(power + ncp) and ddf > 0):
            message = "its answer is not a number."
            raise SpecError(Problem.R_FAILED.at(hypothesis.span, message=message))
        single = ndf == 1
        tests.append(
            TestResult(
                name=hypothesis.name,
                power=power,
                ncp=ncp,
                ndf=int(ndf),
                ddf=degrees_or_none(ddf),
                effect=effect if single else None,
                standard_error=error if single else None,
                half_width=half_width if single else None,
            )
        )
    span = model.places.layout
    warnings = [Caution.FROM_R.at(span, message=message) for message in output.warnings]
    return Computation(tests, output.software, warnings, script.route)
