"""Lower a trial to a study, and reject a correlation that its outcomes cannot have."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from trialspec.compiler.arrays import Array, scenario, total
from trialspec.compiler.ir.families import BINOMIAL
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.study import Looks, Member, Study
from trialspec.compiler.lower import lower
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import OutcomeModel
from trialspec.core.messages import Problem
from trialspec.core.source import Span
from trialspec.dsl.trial import Trial


def looks_of(trial: Trial, scenarios: Scenarios) -> Looks | None:
    if (interim := trial.interim) is None:
        return None
    futility = scenarios.of(interim.futility) if interim.futility else None
    return Looks(interim.boundary, interim.shares, interim.periods, futility, interim.span)


def lower_study(
    trial: Trial, values: Mapping[str, Array] | None = None, outcomes: Sequence[Trial] = ()
) -> Study:
    """Of these outcomes, or else of all."""
    members = tuple(
        Member(
            each.outcome.name,
            lower(each, Scenarios(values)),
            each.outcome.is_secondary and bool(trial.outcomes),
            each.targeted,
            each.truth.is_stated,
            each.half_width is not None,
        )
        for each in outcomes or trial.each_outcome
    )
    scenarios = Scenarios(values)
    correlation = scenarios.of(trial.joint.correlation) if trial.joint else np.zeros(1)
    study = Study(members, trial.rule, correlation, looks_of(trial, scenarios))
    if trial.joint and study.rule.is_joint:
        _reject_too_negative(study, trial.joint.correlation.span)
        for one, other in combinations(filter(_is_binary, study.primaries), 2):
            _reject_beyond_two_risks(study, one, other, trial.joint.correlation.span)
    return study


def _reject_too_negative(study: Study, span: Span) -> None:
    """The variance of the outcomes' sum would be negative."""
    count = len(study.primaries)
    reason = f"{count} outcomes cannot all be so opposed to each other"
    # Rounded towards zero, so that it can be typed as it stands.
    fix = f"The least that they can have is {-(1000 // (count - 1)) / 1000:g}"
    study.faults.reject(
        study.correlation * (count - 1) < -1 - 1e-12,
        lambda at: Problem.IMPOSSIBLE_BETWEEN.at(
            span, value=scenario(study.correlation, at), reason=reason, fix=fix
        ),
    )


def _is_binary(member: Member) -> bool:
    """With correlations on its own scale."""
    response = member.model.response
    is_marginal = response.model is OutcomeModel.MARGINAL and not response.is_survival
    return response.family is BINOMIAL and is_marginal


@np.errstate(all="ignore")
def _alikeness(one: Model, other: Model) -> Array:
    """The correlation of one person's two outcomes in each cell, if each effect's were 1."""
    products = (
        np.sqrt(a.variance * b.variance)[:, None, None] * a.loading * b.loading
        for a in one.covariance.effects
        for b in other.covariance.effects
        if a.component is b.component
    )
    variances = one.covariance.of_one_observation() * other.covariance.of_one_observation()
    share: Array = total([np.zeros(1), *products]) / np.sqrt(variances)
    return share


@np.errstate(all="ignore")
def _reject_beyond_two_risks(study: Study, one: Member, other: Member, span: Span) -> None:
    """Two events happen together no more often than the rarer does (Prentice 1988)."""
    a, b = (each.model.means.values / (1 - each.model.means.values) for each in (one, other))
    ratio = np.where(study.correlation[:, None, None] < 0, a * b, a / b)
    bounds = np.sqrt(np.minimum(ratio, 1 / ratio)) / _alikeness(one.model, other.model)
    most = np.where(one.model.observed, bounds, np.inf).min(axis=(1, 2))
    reason = f'"{one.name}" and "{other.name}" are binary, and their risks do not allow it'
    study.faults.reject(
        np.abs(study.correlation) > most + 1e-9,
        lambda at: Problem.IMPOSSIBLE_BETWEEN.at(
            span,
            value=(value := scenario(study.correlation, at)),
            reason=reason,
            fix=f"It can go no further than {np.trunc(np.sign(value) * scenario(most, at) * 1000) / 1000:g}",
        ),
    )
