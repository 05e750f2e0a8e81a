"""One suite for all backends."""

import random

import pytest
import reference
from designs import EVERY_KIND
from samples import AWKWARD, CASES, EXPECTED, FALLS, PARALLEL, changed, quoted, result_of

import trialspec
from trialspec.backends.codegen.r import lme4
from trialspec.backends.codegen.r.script import Route
from trialspec.backends.protocol import BACKENDS

IN_R = [name for name in BACKENDS if name != "numpy"]
every_backend = pytest.mark.parametrize(
    "backend", ["numpy", *(pytest.param(name, marks=pytest.mark.r) for name in IN_R)]
)


@every_backend
@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_cases(name, backend):
    expected, result = (
        EXPECTED[name],
        trialspec.power(trialspec.load(CASES / name), backend, check=False),
    )
    assert result.power == pytest.approx(float(expected["power"]), abs=1e-6)
    assert result.ncp == pytest.approx(float(expected["ncp"]), rel=1e-6)
    assert result.ddf == (
        pytest.approx(float(expected["ddf"]), rel=1e-6) if expected["ddf"] else None
    )
    assert (result.ndf, result.observations) == (
        int(expected["ndf"]),
        int(expected["observations"]),
    )
    assert result.backend == backend
    assert not [warning for warning in result.warnings if warning.startswith("R warned")]


@every_backend
@pytest.mark.parametrize("sides", ["one-sided", "two-sided"])
@pytest.mark.parametrize(("effect", "power"), [(0, 0.05), (1e4, 1)])
def test_no_effect_gives_alpha_and_a_huge_one_gives_one(backend, sides, effect, power):
    result = result_of(changed(FALLS, f"effect: {effect}", f"analysis: {sides}"), backend)
    assert result.power == pytest.approx(power, abs=1e-9)


@every_backend
def test_solving(backend):
    # R's power.t.test(delta = 5, sd = 5, power = 0.8) gives n = 16.71.
    text = (CASES / "tutorial/1-rct.trial").read_text().replace("17", "?") + "target: power 0.8"
    solved = result_of(text, backend).solved
    assert (solved.value, solved.power_below) == (17, pytest.approx(0.78139779))


@every_backend
def test_names_stay_text(backend):
    name = quoted(AWKWARD)
    text = (
        PARALLEL.replace("arm new", f"arm {name}")
        + f"trial: {name}\ncontrast {name}: {name} - usual"
    )
    (contrast,) = result_of(text, backend).contrasts
    assert (contrast.name, contrast.power) == (AWKWARD, pytest.approx(0.72543646))


THREE = (CASES / "designs/three-arms.trial").read_text()
BINARY = changed(FALLS, "outcome: binary, risk 0.3", "effect: risk ratio 0.5")
COMBINATIONS = {
    "cv": changed(FALLS, "size: 7.5, cv 0.6"),
    "cv and Kenward-Roger": changed(PARALLEL, "size: 20, cv 1.2", "analysis: df kenward-roger"),
    "cv and binary": changed(
        BINARY, "size: 20, cv 0.5", "correlation: icc 0.1, decay 0.8, iac 0.2"
    ),
    "by arm": changed(PARALLEL, "arm new: 6 clusters, mean 54, sd 7, icc 0.2, size 4"),
    "clustered in one arm": changed(PARALLEL, "arm usual: 30 clusters, mean 59, size 1, icc 0"),
    "joint Kenward-Roger": changed(THREE, "size: 9, cv 0.7", "analysis: df kenward-roger"),
    "exposure and transition": changed(
        FALLS, "steps: 3 x 3 clusters", "periods: 1 transition", "effect: [2, 4, 5] by exposure"
    ),
    "unclustered cohort": changed(
        FALLS, "steps: 3 x 5 people", "size:", "correlation: iac 0.5, person decay 0.8"
    ),
    "means that do not fit": changed(FALLS, "trend: [0, 3, 1]", "analysis: time none"),
    "odds ratio on the identity link": changed(
        BINARY, "outcome: binary, risk 0.3, link identity", "effect: odds ratio 0.4"
    ),
    "blocks with an SD by arm": changed(
        PARALLEL,
        "arm usual: 6 clusters, mean 59",
        "arm new: 3 clusters, mean 54, sd 7",
        "blocks: 3",
        "correlation: icc 0.1, block icc 0.04",
    ),
    "blocks and cv": changed(
        FALLS,
        "blocks: 3",
        "size: 8, cv 0.4",
        "correlation: icc 0.1, cac 0.8, iac 0.5, block icc 0.03",
    ),
    "unclustered blocks and dropout": changed(
        FALLS,
        "steps: 2 x 7 people per block",
        "size:",
        "blocks: 4",
        "attrition: 10% per period",
        "correlation: iac 0.5, block icc 0.1",
    ),
    "attrition by arm": changed(
        PARALLEL,
        "periods: 1 baseline",
        "sampling: cohort",
        "correlation: icc 0.1, cac 0.5, iac 0.5",
        "attrition: 10%",
        "arm new: 6 clusters, mean 54, attrition [0, 30%], attrition 10% of clusters",
    ),
    "covariates, unequal sizes": changed(
        FALLS,
        "size: [3, 9, 4, 7, 5, 12]",
        "covariates: cluster r2 0.5, 2 cluster covariates",
        "analysis: df kenward-roger",
    ),
    "covariates and containment": changed(
        PARALLEL, "correlation: icc 0", "covariates: cluster r2 0.5", "analysis: df containment"
    ),
    "fixed pairs, between-within": changed(
        PARALLEL,
        "arm new: 5 clusters, mean 54",
        "blocks: pairs",
        "correlation: icc 0.1, block icc 0.05",
        "analysis: blocks fixed, df between-within",
    ),
    "no person variance": changed(FALLS, "correlation: icc 0.07, cac 0.3, within-person icc 0.021"),
    "tiny units": changed(FALLS, "outcome: continuous, sd 5e-4", "effect: 5e-4"),
    "large units": changed(FALLS, "outcome: continuous, mean 1e6, sd 5e4", "effect: 5e4"),
}


@pytest.mark.r
@pytest.mark.parametrize("name", COMBINATIONS)
def test_combinations_agree_with_r(write, name):
    (comparison,) = trialspec.validate(write(COMBINATIONS[name])).files
    assert (comparison.verdict, comparison.skipped) == ("Agree.", {})


@pytest.mark.r
@pytest.mark.parametrize("make", EVERY_KIND)
@pytest.mark.parametrize("seed", range(30))
def test_random_designs_agree_with_r_by_both_routes(tmp_path, make, seed):
    path = make(random.Random(seed)).saved(tmp_path)
    (comparison,) = trialspec.validate(path).files
    if "No degrees of freedom" in comparison.verdict:
        assert reference.power(make(random.Random(seed))).power is None
        return
    assert (comparison.verdict, comparison.skipped) == ("Agree.", {})
    result = comparison.results["lme4"]
    on_means = lme4.compute(result.model, Route.MEANS).tests[0]
    assert (on_means.ncp, on_means.ddf or 0) == pytest.approx(
        (result.ncp, result.ddf or 0), rel=1e-6
    )


@pytest.mark.r
def test_a_backend_says_what_it_cannot_do(write):
    parts = "components: cluster 1, person 9, residual 0, person decay 0.5"
    text = changed(FALLS, "outcome: continuous", "correlation:", parts, "analysis: df clusters")
    (comparison,) = trialspec.validate(write(text)).files
    assert comparison.agree
    assert "cannot hold a residual variance of 0" in comparison.skipped["glmmtmb"]


@pytest.mark.parametrize("backend", IN_R)
def test_a_trial_too_large_for_r_is_refused_with_the_limit(backend):
    text = changed(FALLS, "steps: 300 x 1 clusters", "analysis: df normal")
    with pytest.raises(trialspec.SpecError, match="limit of 2,000,000,000"):
        result_of(text, backend)
