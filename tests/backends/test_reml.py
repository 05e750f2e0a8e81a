"""The batched REML fit and R's own, on the same person-level datasets."""

import io

import numpy as np
import pandas as pd
import pytest
from rscript import rscript
from samples import CASES, FALLS, PARALLEL, changed
from sufficient import of_a_cohort_with_dropout

import trialspec
from trialspec.backends.native.reml.fit import fit
from trialspec.backends.native.reml.sufficient import Statistics
from trialspec.compiler.arrays import outer
from trialspec.compiler.ir.views.expand import roster

pytestmark = pytest.mark.r
DATASETS = 25
COHORT = "period + treatment + (1 | cluster) + (1 | cluster:period) + (1 | person)"
NESTED = "period + treatment + (1 | cluster) + (1 | cluster:period)"


def case(name, *lines):
    return changed((CASES / "designs" / f"{name}.trial").read_text(), "analysis:", *lines)


def drawn(text):
    trial = trialspec.parse(text)
    model, rows = trialspec.compile(trial), trialspec.dataset(trial)
    noise = np.linalg.cholesky(model.V) @ np.random.default_rng(1).normal(
        size=(len(rows), DATASETS)
    )
    return model.model, rows, rows["mean"].to_numpy()[:, None] + noise


def statistics_of(model, rows, values):
    """Reduce datasets to what `draw` would have given, by the definitions."""
    groups, periods, (clusters, people) = model.groups, model.schedule.periods, model.layers
    _, sequence, _, sizes = roster(model)
    shape = DATASETS, len(groups), periods
    means, between, within = (
        np.zeros(shape),
        np.zeros((*shape, periods)),
        np.zeros((*shape, periods)),
    )
    for group, own in enumerate(np.broadcast_to(groups.sizes[0], shape[1:])):
        members = np.flatnonzero((sequence == groups.sequence[group]) & (sizes == own).all(axis=1))
        y = np.zeros((DATASETS, len(members), int(own.max()), periods))
        for place, cluster in enumerate(members):
            for period in np.flatnonzero(own):
                cell = ((rows.cluster == cluster + 1) & (rows.period == period + 1)).to_numpy()
                y[:, place, :, period] = values[cell].T
        averages = y.mean(axis=2)
        means[:, group] = averages.mean(axis=1)
        apart, inside = averages - means[:, group, None], y - averages[:, :, None]
        between[:, group], within[:, group] = (
            outer(apart, apart).sum(1),
            outer(inside, inside).sum((1, 2)),
        )
    if not groups.followed:
        within *= np.eye(periods)
    return [
        Statistics(clusters, means, clusters.pooled(between)),
        Statistics(people, None, people.pooled(within)),
    ]


def in_r(folder, rows, values, analysis):
    rows.join(pd.DataFrame(values).add_prefix("y")).to_csv(folder / "d.csv")
    output = rscript(
        f"""d <- read.csv('d.csv'); d$time <- d$period; d$period <- factor(d$period)
        d$cluster <- factor(d$cluster)
        tight <- lme4::lmerControl('bobyqa', optCtrl = list(rhoend = 1e-10))
        for (n in 0:{values.shape[1] - 1}) {{
          d$y <- d[[paste0('y', n)]]
          cat(sprintf('%.12g', suppressMessages(suppressWarnings({{ {analysis} }}))), '\\n')
        }}""",
        folder,
    )
    return np.loadtxt(io.StringIO(output)).T


@pytest.mark.parametrize("rule", ["Satterthwaite", "Kenward-Roger"])
@pytest.mark.parametrize(
    ("text", "terms"),
    [
        (FALLS, COHORT),
        (changed(PARALLEL, "size: [1, 3, 9, 6, 6, 2, 12, 6, 4]"), "treatment + (1 | cluster)"),
        (case("transition-periods", "size: 3"), NESTED),
    ],
    ids=["cohort", "unequal", "incomplete"],
)
def test_estimates_errors_and_degrees_of_freedom_are_lmertests(tmp_path, text, terms, rule):
    model, rows, values = drawn(changed(text, f"analysis: df {rule}"))
    fits = fit(model, statistics_of(model, rows, values))
    estimate, error, ddf, singular = in_r(
        tmp_path,
        rows,
        values,
        f"""m <- lmerTest::lmer(y ~ {terms}, d, control = tight)
        c(coef(summary(m, ddf = '{rule}'))['treatment', 1:3], lme4::isSingular(m))""",
    )
    assert fits.converged.all()
    assert 0 < singular.sum() < DATASETS
    assert fits.on_boundary.tolist() == (singular == 1).tolist()
    assert fits.estimates[:, 0] == pytest.approx(estimate, abs=1e-4)
    assert fits.reference.covariance[:, 0, 0] ** 0.5 == pytest.approx(error, rel=1e-4)
    assert fits.reference.ddf == pytest.approx(ddf, rel=2e-3)


DROPOUT = changed(
    FALLS,
    "steps: 3 x 4 clusters",
    f"size: {[4, 8, 4, 12, 8, 8, 4, 4, 12, 4, 8, 4]}",
    "attrition: [0, 0.25, 0.25, 0.75]",
    "outcome: continuous",
    "correlation:",
    "components: cluster 1, cluster-period 0.3, person 2, residual 3",
)
IN_BLOCKS = "components: block 1, cluster 1, cluster-period 0.3, person 2, residual 3"


@pytest.mark.parametrize("rule", ["Satterthwaite", "Kenward-Roger"])
@pytest.mark.parametrize(
    ("lines", "terms"),
    [
        ([], COHORT),
        (
            ["periods: 1 transition", "attrition: [0, 0, 0.25, 0.5, 0.75]"],
            COHORT,
        ),
        (["blocks: 4", IN_BLOCKS], f"{COHORT} + (1 | block)"),
        (["blocks: 4", "blocks fixed"], f"{COHORT} + factor(block)"),
        (
            ["subclusters: 3", "size: 4", IN_BLOCKS.replace("block", "subcluster")],
            f"{COHORT} + (1 | cluster:subcluster)",
        ),
    ],
    ids=["plain", "gaps", "random blocks", "fixed blocks", "subclusters"],
)
def test_with_dropout_they_are_lmertests_too(tmp_path, lines, terms, rule):
    analysis = ", ".join([f"analysis: df {rule}", *(each for each in lines if ":" not in each)])
    model, rows, values = drawn(
        changed(DROPOUT, *(each for each in lines if ":" in each), analysis)
    )
    values = values[:, :8]
    fits = fit(model, of_a_cohort_with_dropout(model, rows, values))
    estimate, error, ddf = in_r(
        tmp_path,
        rows,
        values,
        f"""m <- lmerTest::lmer(y ~ {terms}, d, control = tight)
        coef(summary(m, ddf = '{rule}'))['treatment', 1:3]""",
    )
    assert fits.converged.all()
    assert fits.estimates[:, 0] == pytest.approx(estimate, abs=1e-4)
    assert fits.reference.covariance[:, 0, 0] ** 0.5 == pytest.approx(error, rel=1e-4)
    assert fits.reference.ddf == pytest.approx(ddf, rel=2e-3)


def test_a_correlated_treatment_effect_is_fitted_as_by_lme4(tmp_path):
    parts = "components: cluster 0.5, residual 1, treatment 0.4, treatment correlation 0.3"
    model, rows, values = drawn(case("treatment-heterogeneity", "size: 3", parts))
    fits = fit(model, statistics_of(model, rows, values))
    analysis = """m <- lmerTest::lmer(y ~ period + treatment + (treatment | cluster), d, control = tight)
        coef(summary(m))['treatment', 1:2]"""
    estimate, error = in_r(tmp_path, rows, values, analysis)
    assert fits.estimates[:, 0] == pytest.approx(estimate, abs=1e-3)
    assert fits.reference.covariance[:, 0, 0] ** 0.5 == pytest.approx(error, rel=1e-3)


def test_a_decay_is_fitted_as_by_glmmtmb(tmp_path):
    model, rows, values = drawn(case("cluster-decay", "size: 6", "correlation: icc 0.5, decay 0.7"))
    fits = fit(model, statistics_of(model, rows, values))
    analysis = """m <- glmmTMB::glmmTMB(y ~ period + treatment + ar1(0 + period | cluster), d, REML = TRUE)
        c(glmmTMB::fixef(m)$cond[['treatment']], attr(glmmTMB::VarCorr(m)$cond$cluster, 'correlation')[2])"""
    estimate, rate = in_r(tmp_path, rows, values, analysis)
    assert fits.estimates[:, 0] == pytest.approx(estimate, abs=1e-3)
    assert fits.parameters[:, -1] == pytest.approx(rate, abs=1e-3)


GROWTH = """arm usual: 8 clusters
arm new: 8 clusters
periods: 1 baseline, 3 follow-up
sampling: cohort
size: 8
attrition: [0, 0, 0.25, 0.5]
outcome: continuous
effect: slope 0.3
analysis: time linear, difference-in-differences
"""
SLOPES = "components: cluster 1, cluster slope 0.3, person 2, person slope 0.4, residual 1"


@pytest.mark.parametrize(
    ("correlations", "terms"),
    [
        ("", "(since || cluster) + (since || person)"),
        (
            ", cluster slope correlation 0.3, person slope correlation -0.3",
            "(since | cluster) + (since | person)",
        ),
    ],
    ids=["independent", "correlated"],
)
def test_random_slopes_are_fitted_as_by_lmertest(tmp_path, correlations, terms):
    model, rows, values = drawn(GROWTH + SLOPES + correlations)
    values = values[:, :8]
    fits = fit(model, of_a_cohort_with_dropout(model, rows, values))
    estimate, error, ddf = in_r(
        tmp_path,
        rows,
        values,
        f"""d$since <- d$time - 1; d$new <- ave(d$treatment, d$cluster, FUN = max)
        m <- lmerTest::lmer(y ~ since * new + {terms}, d, control = tight)
        coef(summary(m))['since:new', 1:3]""",
    )
    assert fits.converged.all()
    assert fits.estimates[:, 0] == pytest.approx(estimate, abs=1e-4)
    assert fits.reference.covariance[:, 0, 0] ** 0.5 == pytest.approx(error, rel=1e-3)
    assert fits.reference.ddf == pytest.approx(ddf, rel=5e-3)
