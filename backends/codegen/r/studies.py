"""A study in R: each outcome's own script, and then the looks or the joint chance."""

import math
from collections.abc import Callable
from dataclasses import replace

from trialspec.backends.codegen import templating
from trialspec.backends.codegen.r.running import run
from trialspec.backends.codegen.r.script import Route, Script, route_for
from trialspec.backends.codegen.r.text import FILTERS
from trialspec.backends.result import Decision, LookResult
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.study import Member, Study
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem

Emit = Callable[[Model, Route], str]


def _needs_weights(study: Study, member: Member) -> bool:
    """Whether the study looks inside this outcome's estimate."""
    is_by_period = bool(study.looks and study.looks.periods)
    return not member.is_secondary and (study.rule.is_joint or is_by_period)


def _script_of(study: Study, member: Member) -> Script:
    """Two outcomes may lose different people, so their rows are matched as means."""
    route = Route.MEANS if _needs_weights(study, member) else route_for(member.model)
    return Script(member.model, route)


def _of_one(study: Study, member: Member, emit: Emit) -> str:
    own = _script_of(study, member)
    code = emit(member.model, own.route)
    if member.has_half_width:
        code += own.render("interval.R.jinja")
    if member.is_secondary or not (study.looks or study.rule.is_joint):
        return code
    needs_weights = _needs_weights(study, member)
    return code + own.render("deciding.R.jinja", study=study, member=member, weights=needs_weights)


def script(study: Study, emit: Emit) -> str:
    codes = [_of_one(study, each, emit) for each in study.members]
    if not (study.looks or study.members[1:]):
        return codes[0]
    first = study.primaries[0]
    return templating.render(
        __package__,
        "study.R.jinja",
        FILTERS,
        first.model,
        study=study,
        outcomes=[*zip(study.members, codes, strict=True)],
        primary=[n for n, each in enumerate(study.members, 1) if not each.is_secondary],
        weights=_needs_weights(study, first),
    )


def decision(study: Study, engine: str, emit: Emit) -> Decision:
    study, model = replace(study, members=tuple(study.primaries)), study.primaries[0].model
    packages = [name for each in study.members for name in _script_of(study, each).packages(engine)]
    rows = run(model, script(study, emit), [*dict.fromkeys(packages)]).rows
    if not all(math.isfinite(figure) for row in rows for figure in row):
        message = "its answer is not a number."
        raise SpecError(Problem.R_FAILED.at(model.places.layout, message=message))
    if study.looks:
        looks = tuple(LookResult(*row) for row in rows)
        return Decision(min(1.0, sum(each.rejecting for each in looks)), looks)
    power, *correlations = (figure for (figure,) in rows)
    return Decision(power, correlations=tuple(correlations))
