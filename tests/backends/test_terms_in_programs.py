"""Random slopes get NumPy's power in R and SAS, or are refused.

`tests/compiler/test_random_terms.py` holds NumPy's to dense calculations.
"""

import re
from dataclasses import replace

import numpy as np
import pytest
import sas
from samples import changed, with_components

import trialspec
from trialspec.backends.codegen.r import glmmtmb, lme4, session, simulate
from trialspec.backends.codegen.r.script import Route
from trialspec.backends.codegen.sas import steps
from trialspec.backends.protocol import emitter
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.structures import LASTING
from trialspec.compiler.ir.terms import TIME, Component

PARTS = "components: cluster 1, treatment 0.64, treatment correlation 0.3, person 0.49"
WEDGE = f"""steps: 3 x 4 clusters
sampling: cohort
size: 3
outcome: continuous
effect: 0.8
{PARTS}, residual 1
"""
CLUSTER = {"cluster slope": 0.25, "cluster slope correlation": -0.4}
PERSON = {"person slope": 0.16, "person slope correlation": 0.5}
BLOCKS = "blocks: 2", f"{PARTS}, residual 1, block 0.3, block treatment 0.1"
TRIALS = {
    "three columns": (["df: kenward-roger"], CLUSTER | PERSON),
    "uncorrelated": (["df: containment"], {"cluster slope": 0.25, "person slope": 0.16}),
    "dropout": (["size: 4", "attrition: [0, 0, 25%, 50%]", "df: containment"], CLUSTER | PERSON),
    "covariates": (["covariates: cluster r2 0.5, person r2 0.2", "df: clusters"], CLUSTER | PERSON),
    "blocks": (BLOCKS, CLUSTER),
    "subclusters": (
        ["subclusters: 2", "size: 2", f"{PARTS}, residual 1, subcluster 0.2"],
        {"subcluster slope": 0.1, "subcluster slope correlation": 0.3},
    ),
    "binary": (["outcome: binary, risk 0.3", "effect: odds ratio 0.4", PARTS], CLUSTER | PERSON),
}
DECAY = [f"{PARTS}, residual 1, decay 0.8"], CLUSTER


def trial_of(lines, numbers):
    return trialspec.parse(with_components(changed(WEDGE, *lines), numbers))


def model_of(lines, numbers):
    return trialspec.compile(trial_of(lines, numbers)).model


@pytest.mark.r
@pytest.mark.parametrize("name", [*TRIALS, "decay"])
def test_r_has_numpys_power(name):
    expected = trialspec.power(trial_of(*TRIALS.get(name, DECAY)), check=False)
    for backend, route in (lme4, Route.PEOPLE), (lme4, Route.MEANS), (glmmtmb, Route.MEANS):
        test = backend.compute(expected.model, route).tests[0]
        found = test.power, test.ncp, test.ddf
        assert found == pytest.approx((expected.power, expected.ncp, expected.ddf))


@pytest.mark.parametrize("name", TRIALS)
def test_sas_has_numpys_power(name):
    trial = trial_of(*TRIALS[name])
    expected = trialspec.power(trial, check=False).powers
    assert sas.run(trialspec.emit(trial, "sas"))[1] == pytest.approx(expected)


def test_sas_has_one_statement_for_a_term_and_holds_its_rows_in_turn():
    statements = sas.steps(trialspec.emit(trial_of([], CLUSTER | {"person slope": 0.16}), "sas"))[1]
    assert [each for each in statements if each.startswith("random")] == [
        "random intercept treated time / subject=cluster type=un",
        "random intercept / subject=person(cluster)",
        "random time / subject=person(cluster)",
    ]
    (parms,) = (each for each in statements if each.startswith("parms"))
    held = [float(value) for value in re.findall(r"\((\S+)\)", parms)]
    assert held == pytest.approx([1, 0.24, 0.64, -0.2, 0, 0.25, 0.49, 0.16, 1])


@pytest.mark.r
def test_r_draws_and_fits_every_column():
    """The covariance between periods of one person, over many people of clusters of one."""
    lines = ["steps: 3 x 1500 clusters", "size: 1", "df: normal"]
    code = f"""{simulate.script(model_of(lines, CLUSTER | PERSON), []).partition("results <-")[0]}
    set.seed(1)
    d <- subset(draw('expected'), sequence == 2)
    results <- as.data.frame(cov(do.call(rbind, split(d$y, d$person))))"""
    time = np.arange(4)
    Z = np.column_stack([np.ones(4), time > 1, time])
    G = np.array([[1 + 0.49, 0.24, -0.2 + 0.14], [0.24, 0.64, 0], [-0.2 + 0.14, 0, 0.25 + 0.16]])
    drawn = np.array(session.run(code, []).rows)
    assert drawn == pytest.approx(Z @ G @ Z.T + np.eye(4), rel=0.15)

    code = f"""{simulate.script(model_of([], CLUSTER | PERSON), [1])}
    stopifnot(!anyNA(results))
    d <- draw('expected')
    widths <- lengths(lme4::lFormula(attr(d, 'model'), d)$reTrms$cnms)
    results <- data.frame(widths[c('cluster', 'person')])"""
    assert session.run(code, []).rows == [[3], [2]]


def assert_refused_by_all(model, what):
    for target in "lme4", "glmmtmb", "sas":
        with pytest.raises(trialspec.SpecError, match=f"cannot {what}"):
            emitter(target).emit(model)
    assert simulate.obstacle(model).startswith(what)


@pytest.mark.parametrize(
    "variable",
    [TIME._replace(name="exposure"), TIME._replace(values=lambda cells: np.arange(4) - 1.5)],
    ids=["another name", "other values"],
)
def test_a_variable_that_the_datasets_lack_is_refused(monkeypatch, variable):
    monkeypatch.setattr(Component.CLUSTER_SLOPE, "variable", variable)
    assert_refused_by_all(model_of([], CLUSTER), f"work out `{variable.name}`, the variable")


def test_a_structure_that_the_programs_lack_is_refused(monkeypatch):
    monkeypatch.setattr(Component.CLUSTER_SLOPE, "structure", replace(LASTING, name="banded"))
    model = model_of([], {"cluster slope": 0.25})
    assert_refused_by_all(model, "give `cluster slope` a correlation over time that is banded")


def test_a_covariance_that_no_stated_number_gives_is_refused():
    model = model_of([], CLUSTER)
    first, *others = model.covariance.terms
    terms = replace(first, covariances={**first.covariances, (2, 1): np.array([0.1])}), *others
    stated = replace(model.assumptions, possible_terms=terms)
    model = replace(model, covariance=Covariance(terms), assumptions=stated)
    assert_refused_by_all(model, "work out `treatment and cluster slope covariance`")


ALONE = "components: cluster 1, person 0.49, residual 1"


@pytest.mark.parametrize(
    ("target", "lines", "numbers", "what"),
    [
        ("sas", [f"{ALONE}, decay 0.8"], CLUSTER, "correlate a slope with a decaying cluster"),
        ("sas", DECAY[0], {}, "correlate a treatment effect with a decaying cluster effect"),
        ("glmmtmb", [ALONE], {**PERSON, "person slope correlation": 1}, "hold a slope corr"),
        (
            "glmmtmb",
            [f"{ALONE}, treatment 1, treatment correlation 1"],
            {},
            "hold a treatment corr",
        ),
    ],
)
def test_a_backend_says_which_term_it_cannot_express(target, lines, numbers, what):
    with pytest.raises(trialspec.SpecError, match=f"cannot {what}"):
        trialspec.emit(trial_of(lines, numbers), target)


def test_a_name_too_long_for_sas_is_refused(monkeypatch):
    monkeypatch.setattr(steps, "_LONGEST_NAME", 20)
    with pytest.raises(trialspec.SpecError, match="a name as long as `v_treatment_covariance`"):
        trialspec.emit(trial_of([], CLUSTER), "sas")
