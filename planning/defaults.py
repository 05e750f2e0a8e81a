"""What a default costs. The checker warns of each, and here its warning gets the other figure."""

from dataclasses import replace

from trialspec.compiler.ir.model import Model
from trialspec.compiler.lower import lower
from trialspec.core.choices import Course
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution
from trialspec.dsl.checks.estimand import follow_ups
from trialspec.dsl.trial import LAST, Estimand, Trial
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


def _at_the_last_visit(trial: Trial) -> Model:
    last = Estimand(Course.BY_EXPOSURE, trial.layout.span, first=LAST)
    return lower(replace(trial, analysis=replace(trial.analysis, estimand=last)))


def with_its_cost(warning: Diagnostic, trial: Trial, test: int) -> Diagnostic:
    try:
        if warning.code == Caution.DEFAULT_CAC.code:
            power = main_power(_with_a_usual_cac(trial).testing(test))
            figure = f": `cac {_USUAL_CAC}` would give {power:.3f}"
            return Caution.DEFAULT_CAC.at(warning.span, figure=figure)
        if warning.code == Caution.POOLED_VISITS.code and follow_ups(trial.layout):
            power = main_power(_at_the_last_visit(trial).testing(test))
            figure = f". The last alone would have power {power:.3f}"
            costed = Caution.POOLED_VISITS.at(warning.span, figure=figure, last_alone="")
            return replace(warning, cause=costed.cause)
    except SpecError:
        # The other trial is impossible, or has no test.
        return warning
    return warning
