"""What a default costs. The checker warns of each, and here its warning gets the other figure."""

from dataclasses import replace

import numpy as np

from trialspec.compiler.ir.fixed import Column, FixedEffects, Role
from trialspec.compiler.ir.model import Model
from trialspec.compiler.lower import lower
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution
from trialspec.dsl.checks.design.visits import pooled_periods, pooled_visits
from trialspec.dsl.trial import Trial
from trialspec.planning.cautions import main_power
from trialspec.planning.standard import revise, standard

_USUAL_CAC = 0.8


def _with_a_usual_cac(trial: Trial) -> Model:
    plain = standard(trial)
    if not plain.variance.by_components:
        return lower(revise(plain, {"cac": _USUAL_CAC}))
    block, cluster = (plain.numbers[name].value for name in ("block", "cluster"))
    passing = min(cluster, (1 - _USUAL_CAC) * (block + cluster))
    return lower(revise(plain, {"cluster": cluster - passing, "cluster-period": passing}))


def _at_the_last_visit(trial: Trial, model: Model) -> Model:
    """Each earlier follow-up gets columns of its own, which leaves the effect to the last."""
    *earlier, _ = pooled_periods(trial.layout, trial.truth)
    fixed, means = model.fixed, model.means
    effects = fixed.own[
        ..., [c.role is Role.EFFECT for c in fixed.columns[fixed.common.shape[1] :]]
    ]
    periods = np.arange(model.schedule.periods)[:, None]
    more = np.dstack([effects * (periods == t) for t in earlier])
    more = more[..., more[model.observed].any(axis=0)]
    columns = (*fixed.columns, *[Column("earlier effect", Role.EFFECT)] * more.shape[2])
    padding = (0, 0), (0, more.shape[2])
    truth = None if means.truth is None else np.pad(means.truth, padding)
    return replace(
        model,
        fixed=FixedEffects(fixed.common, np.dstack([fixed.own, more]), columns),
        means=replace(means, stated=np.pad(means.stated, padding), truth=truth),
        hypotheses=tuple(replace(each, L=np.pad(each.L, padding)) for each in model.hypotheses),
    )


def with_its_cost(warning: Diagnostic, trial: Trial, model: Model, test: int) -> Diagnostic:
    try:
        if warning.code == Caution.DEFAULT_CAC.code:
            power = main_power(_with_a_usual_cac(trial).testing(test))
            figure = f": `cac {_USUAL_CAC}` would give {power:.3f}"
            return Caution.DEFAULT_CAC.at(warning.span, figure=figure)
        if warning.code == Caution.POOLED_VISITS.code:
            power = main_power(_at_the_last_visit(trial, model).testing(test))
            figure = f". The last alone would have power {power:.3f}"
            return pooled_visits(warning.span, trial.layout, trial.truth, figure)
    except SpecError:
        # The other trial is impossible, or has no test.
        return warning
    return warning
