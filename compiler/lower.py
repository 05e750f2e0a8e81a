"""The compiler's driver."""

import numpy as np

from trialspec.compiler.design import fixed_effects, refuse_large_model, schedule_of
from trialspec.compiler.feasibility import reject_unsound
from trialspec.compiler.hypotheses import hypotheses
from trialspec.compiler.ir.model import Fitting, Model, Places
from trialspec.compiler.losses import analysed_groups
from trialspec.compiler.means import means_of, response_of, scales_of
from trialspec.compiler.scenarios import Scenarios
from trialspec.compiler.sizes import recruited_groups
from trialspec.compiler.stated import assumptions_of
from trialspec.compiler.variances import (
    absorbed_terms,
    covariance_of,
    possible_terms,
    working_independence,
)
from trialspec.core import limits
from trialspec.core.choices import Sandwich
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, refuse_over
from trialspec.dsl.trial import UNKNOWN, Trial


# A scenario that divides by zero is rejected with its reason; NumPy need not warn as well.
@np.errstate(all="ignore")
def lower(trial: Trial, scenarios: Scenarios | None = None) -> Model:
    scenarios = scenarios or Scenarios()
    if trial.question and UNKNOWN not in scenarios.values:
        raise SpecError(Problem.UNSOLVED.at(trial.question.span, quantity=trial.question.quantity))
    schedule, response = schedule_of(trial.layout), response_of(trial, scenarios)
    recruited = recruited_groups(trial, scenarios)
    groups = analysed_groups(trial, scenarios, schedule, recruited)
    refuse_large_model(
        trial.layout.span, groups.sizes.shape[1] * schedule.periods**2 if groups.clustered else 0
    )
    observed = groups.observed_by_sequence
    fixed = fixed_effects(trial, schedule, groups)
    means = means_of(trial, scenarios, schedule, fixed, observed)
    scales = scales_of(trial, response, means, observed)
    possible = possible_terms(trial, scenarios, schedule, scales)
    model = Model(
        title=trial.title,
        schedule=schedule,
        recruited=recruited,
        groups=groups,
        size_cv=trial.people.cv.value,
        in_random_order=trial.people.in_random_order,
        churn=scenarios.of(trial.people.churn),
        response=response,
        fixed=fixed,
        means=means,
        covariance=covariance_of(possible),
        fitting=Fitting(
            trial.analysis.df_rule,
            scenarios.of(trial.analysis.df),
            trial.analysis.blocks_fixed,
            trial.covariates.count,
            working_independence(schedule, scales) if trial.analysis.working_independence else None,
            trial.analysis.sandwich or Sandwich.KAUERMANN_CARROLL,
        ),
        hypotheses=hypotheses(trial, scenarios, fixed),
        assumptions=assumptions_of(trial, schedule, recruited, possible),
        places=Places(trial.layout.span, trial.people.span, trial.variance.span),
        faults=scenarios.faults,
        absorbed=absorbed_terms(trial, scenarios, schedule, scales),
    )
    _refuse_large_layers(model)
    reject_unsound(trial, scenarios, model)
    return model


def _refuse_large_layers(model: Model) -> None:
    """Groups that share one V count once."""
    groups, span = model.groups, model.places.layout
    fix = "Leave out `working independence`, or use fewer periods or distinct sizes in a block"
    refuse_over(limits.LAYER_ROWS, model.rows, "Means of one cluster or block", span, fix)
    refuse_large_model(span, model.cells_of_people)
    by_sequence = any(effect.loading.shape[1] > 1 for effect in model.covariance.effects)
    distinct = (
        len(groups)
        if by_sequence or model.has_uncertain_sizes or groups.blocks
        else groups.sizes.shape[1]
    )
    refuse_large_model(span, distinct * model.size_nodes * model.rows_of_a_cluster * model.rows)
