"""Choose how a trial's data are drawn and fitted, and test each fit."""

import numpy as np

from trialspec.backends.native.formula.evaluate import evaluate
from trialspec.backends.native.glmm_gee.conditional_data import draw_conditional
from trialspec.backends.native.glmm_gee.gee import Estimates, fit_gee, has_working_correlation
from trialspec.backends.native.glmm_gee.laplace import fit_laplace
from trialspec.backends.native.glmm_gee.marginal_data import draw_marginal, draw_normal
from trialspec.backends.native.glmm_gee.rows import Rows, Totals, blocks_are_units, rows_of
from trialspec.backends.native.recruitment import units_drawn
from trialspec.backends.rejections import Tally, Tested, removed_by_null, tally
from trialspec.compiler.arrays import Array
from trialspec.compiler.ir.families import BINOMIAL, POISSON
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import (
    SANDWICHES,
    as_fitted,
    most_simulated_df,
    person_effects,
    sandwich_unit,
)
from trialspec.core.choices import OutcomeModel


def analysis(model: Model) -> str:
    """It says where the fit is not quite the planned one."""
    is_conditional, people = model.response.model is OutcomeModel.CONDITIONAL, person_effects(model)
    notes = ["with exponential times"] if model.response.is_survival else []
    if as_fitted(model) is not model:
        notes.insert(0, "with a fixed effect of each block")
    if unit := sandwich_unit(model):
        kind = (
            "estimated correlations"
            if has_working_correlation(as_fitted(model))
            else "working independence"
        )
        method = f"GEE, with {kind} and {SANDWICHES[model.fitting.sandwich]}"
        method += " over blocks" if unit is Level.BLOCK else ""
        if is_conditional:
            notes.append("which on this link estimates the mixed model's effect")
    else:
        method = "maximum likelihood"
        if as_fitted(model).covariance.links_people:
            notes.append("with Laplace's approximation")
        if people and model.schedule.periods > 1:
            decays = any(each.rate for each in people)
            notes.append(
                f"with quadrature for a person effect{' that lacks the decay' if decays else ''}"
            )
            if model.churn[0]:
                notes.append("on the open cohort's people and not their means")
        if model.response.is_overdispersed:
            notes.append("with the dispersion taken as known")
    if model.fitting.df_rule.uses_reml:
        most = ", but at most the blocks' less one" if unit is Level.BLOCK else ""
        notes.append(f"on the planned degrees of freedom{most}")
    return ", ".join([method, *notes])


def work(model: Model) -> float:
    """Microseconds, as measured over the designs of `make calibration`."""
    model = as_fitted(model)
    response, groups = model.response, model.groups
    if sandwich_unit(model) and groups.followed:
        each = 0.075 if groups.loses_people else 0.05
    elif sandwich_unit(model):
        each = 0.3 if response.family is POISSON else 0.16
    elif person_effects(model):
        # Each pattern of dropout has a quadrature of its own.
        each = 0.16 + 0.06 * len(groups.last_periods)
    else:
        each = 0.15 if response.link is response.family.canonical_link else 0.35
    if model.fitting.blocks_fixed:
        each *= 2
    return 40 + each * _numbers_in_a_fit(model)


def draw(model: Model, rows: Rows, removed: Array, random: np.random.Generator) -> Totals:
    """With `removed` taken from the true coefficients."""
    response = model.response
    predictor = model.means.predictor[0] - model.fixed.predict(removed[None])[0]
    if response.is_continuous:
        return draw_normal(
            model, rows, rows.of_cells(np.where(model.observed, predictor, 0)), random
        )
    # A null hypothesis at a margin can lie beyond the means that are possible.
    highest = 1 - 1e-9 if response.mean_name == "risk" else np.inf
    means = np.where(model.observed, response.link.inverse(predictor), 0.5).clip(1e-12, highest)
    predictor = response.link.forward(means)
    if response.model is OutcomeModel.CONDITIONAL:
        return draw_conditional(model, rows, rows.of_cells(predictor), random)
    return draw_marginal(model, rows, predictor, random)


def fit(model: Model, rows: Rows, data: Totals, removed: Array) -> Estimates:
    """The search starts at the true coefficients."""
    start = model.coefficients[0] - removed
    start = np.pad(start, (0, rows.X.shape[-1] - len(start)))
    found = (fit_gee if sandwich_unit(model) else fit_laplace)(model, rows, data, start)
    if model.response.is_continuous:
        return found
    # Without any event the search can stop where it starts, which would pass for the true effect.
    events = data.events.sum(axis=(1, 2))
    varies = events > 0
    if model.response.family is BINOMIAL:
        varies &= events < rows.people.sum(axis=(1, 2))
    return found._replace(converged=found.converged & varies)


def simulate(model: Model, count: int, random: np.random.Generator, *, with_null: bool) -> Tally:
    test = model.main_test
    ddf, null = evaluate(model, [test])[0].ddf, removed_by_null(model)
    ddf = np.minimum(ddf, most_simulated_df(model))
    model = as_fitted(model)
    rows = rows_of(model, count, random)
    L = np.pad(test.L, ((0, 0), (0, rows.X.shape[-1] - test.L.shape[1])))
    truths = [(model, 0 * null), *([(model.without_departure, null)] if with_null else [])]
    fits = [fit(each, rows, draw(each, rows, gone, random), gone) for each, gone in truths]
    stated, under_null = (
        Tested(each.beta @ L.T, L @ each.covariance @ L.T, ddf) for each in (fits[0], fits[-1])
    )
    return tally(
        model, stated, under_null, fits[0].converged & fits[-1].converged, fits[0].on_boundary
    )


def numbers_held(model: Model) -> int:
    """About how many numbers the largest arrays have for one trial. Drawing counts takes more."""
    return int(_numbers_in_a_fit(as_fitted(model)) * (2 if model.response.family is POISSON else 1))


def _numbers_in_a_fit(model: Model) -> float:
    groups = model.recruited
    clusters = float(
        groups.members[0] if sandwich_unit(model) is Level.PERSON else units_drawn(model)
    )
    together = clusters / groups.block_count[0] if blocks_are_units(model) else 1
    sets = 2 if person_effects(model) and model.churn[0] else 1
    rows = sets * model.schedule.periods * groups.subclusters[0]
    held = (
        clusters
        * rows
        * (
            together * rows
            + len(model.fixed.columns)
            + groups.block_count[0] * model.fitting.blocks_fixed
        )
    )
    if groups.followed and not model.response.is_continuous:
        largest = groups.sizes.max() * (1 + 4 * model.size_cv)
        held += groups.counts.sum() * rows * largest
        if person_effects(model):
            sums = model.schedule.periods if model.response.family is BINOMIAL else 60
            held += clusters * rows * sums * 5
    return float(held)
