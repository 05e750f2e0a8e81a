"""Simulate trials person by person in R, and fit each with lmerTest or glmer."""

import numpy as np

from trialspec.backends.codegen.expressions import Expression, Number, Variable
from trialspec.backends.codegen.r.running import refuse_too_large, run
from trialspec.backends.codegen.r.script import Route, Script
from trialspec.backends.native.recruitment import covariate_count
from trialspec.backends.rejections import Tally, Tested, removed_by_null, tally
from trialspec.compiler.arrays import Array
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component
from trialspec.core.choices import DfRule, OutcomeModel

_PACKAGES_OF_RULES = {DfRule.SATTERTHWAITE: ["lmerTest"], DfRule.KENWARD_ROGER: ["Matrix"]}


def obstacle(model: Model) -> str:
    """What this simulator cannot do for a model, if anything."""
    response, script = model.response, Script(model, Route.PEOPLE)
    if script.obstacle:
        return script.obstacle
    if model.fitting.working_covariance:
        return "fit by working independence"
    if response.is_survival or response.is_overdispersed or model.assumptions.person_time:
        return "draw survival times, overdispersed counts or rates per unit of time"
    if model.in_random_order:
        return "randomize the listed clusters anew for each trial"
    if model.covariance.decays:
        return "estimate a decaying correlation"
    if response.is_continuous:
        if script.has_uniform_residual and not script.stated.lacks_residual:
            return ""
        return "estimate a residual variance that is 0, or that differs between arms"
    if response.model is OutcomeModel.MARGINAL and len(model.covariance.effects) > 1:
        return "fit a marginal model"
    if model.fitting.df_rule.uses_reml:
        return "give Satterthwaite's degrees of freedom for a fit by glmer"
    if model.covariance.has(Component.TURNOVER):
        return f"fit an open cohort with a {response.family.name} outcome"
    if not script.may_lack_random_effects and response.link is not response.family.canonical_link:
        link = response.family.canonical_link.name
        return f"draw random effects on the {response.link.name} scale; that needs `link {link}`"
    return ""


def _by_person(model: Model) -> bool:
    """Events add up within a cell, unless people have effects of their own."""
    own = (e.level is Level.PERSON and not e.is_residual for e in model.covariance.effects)
    return model.response.is_continuous or any(own)


def chunk_size(model: Model, replicates: int, workers: int) -> int:
    """Any size gives the same answer, because each replicate has a seed of its own."""
    groups = model.recruited
    rows = groups.observations if _by_person(model) else groups.cluster_periods * groups.subclusters
    refuse_too_large(model, rows[0], "lme4")
    return int(np.clip(replicates // (2 * workers), 20, 200))


def _packages(model: Model) -> list[str]:
    return ["lme4", *_PACKAGES_OF_RULES.get(model.fitting.df_rule, [])]


def analysis(model: Model) -> str:
    return "REML" if model.response.is_continuous else "maximum likelihood"


def software(model: Model) -> str:
    output = run(model, "results <- data.frame(0)", _packages(model))
    return output.software.partition(", through")[0]


def _under_the_null(script: Script, removed: Array) -> list[Expression]:
    """The terms of the linear predictor."""
    means = script.model.means
    start: list[Expression] = [Variable("expected")]
    added = -removed
    if means.departure is not None:
        start, added = [Number(means.stated[0, 0]), *script.trend], means.stated[0] - removed
    effects = script.by_indicator(added).items()
    return [*start, *(Number(x) * Variable(name) for name, x in effects if x)]


def script(model: Model, seeds: list[int]) -> str:
    people, removed, L = Script(model, Route.PEOPLE), removed_by_null(model), model.main_test.L
    return people.render(
        "simulate.R.jinja",
        means=Script(model, Route.MEANS),
        null=_under_the_null(people, removed),
        shift=L @ removed,
        by_person=_by_person(model),
        covariates=covariate_count(model),
        seeds=seeds,
        width=2 * (len(L) + len(L) ** 2 + 2),
    )


def simulate(model: Model, seed: int, replicates: range) -> Tally:
    seeds = [np.random.SeedSequence([seed, n]).generate_state(1)[0] >> 1 for n in replicates]
    rows = np.array(run(model, script(model, seeds), _packages(model)).rows)
    q = len(model.main_test.L)
    with_effect, without = np.hsplit(rows, 2)
    stated, null = (
        Tested(fit[:, :q], fit[:, q:-2].reshape(-1, q, q), fit[:, -2])
        for fit in (with_effect, without)
    )
    return tally(model, stated, null, np.ones(len(replicates), bool), with_effect[:, -1] == 1)
