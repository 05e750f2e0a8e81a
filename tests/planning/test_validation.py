import csv
import json
import pkgutil
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from rscript import printed_powers, rscript
from samples import FALLS, PARALLEL, changed, fault, result_of

import trialspec
from trialspec.backends.native import backend as native

pytestmark = pytest.mark.r
TWO = "--backend", "numpy", "--backend", "lme4"


def test_a_folder_with_a_bad_file_and_a_document(run, write, tmp_path):
    write(changed(FALLS, "size: 0.5"), "a.trial")
    write(FALLS, "b.trial")
    write(f"```trial homes\n{PARALLEL}```", "c.md")
    write("No trial here.", "readme.md")
    done = run("validate", tmp_path, *TWO, "--json", "-o", tmp_path / "out.csv")
    found = json.loads(done.out)
    assert (done.status, found["agree"]) == (1, False)
    assert [(each["name"], each["agree"]) for each in found["files"]] == [
        ("", False),
        ("", True),
        ("homes", True),
    ]
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["backend"] for row in rows] == ["", "numpy", "lme4", "numpy", "lme4"]
    assert "at least 1" in rows[0]["verdict"]


def test_the_table_shows_the_figures_and_the_software(run, write):
    done = run("validate", write(FALLS))
    assert (done.status, done.out.count("0.75333156")) == (0, 3)
    assert re.search(r"R \d\.\d\.\d, lme4 \d\.\d", done.out)


@pytest.mark.parametrize(("figure", "error"), [("power", 3e-6), ("ncp", 0.01), ("ddf", 1)])
def test_a_planted_error_is_caught(run, write, monkeypatch, figure, error):
    compute = native.compute

    def wrong(model):
        right = compute(model)
        return replace(
            right, tests=[replace(t, **{figure: t[figure] + error}) for t in right.tests]
        )

    monkeypatch.setattr(native, "compute", wrong)
    done = run("validate", write(FALLS), *TWO)
    assert (done.status, "DIFFER" in done.out) == (1, True)
    assert run("validate", write(FALLS), *TWO, "--tolerance", 0.01).status == 0


def test_one_answer_is_not_agreement(run, write):
    done = run("validate", write(changed(FALLS, "steps: 300 x 1 clusters", "analysis: df normal")))
    assert (done.status, "not compared" in done.out, "too large" in done.out) == (1, True, True)


def _weaker_second_period(lower):
    return lambda layout: replace(found := lower(layout), dose=found.dose * [1, 0.5, 1])


def _larger_effect(lower):
    return lambda *given: 1.02 * lower(*given)


def _without_cac(lower):
    return lambda arms: lower(replace(arms, values={**arms.values, "cac": np.ones(1)}))


def _without_a_term(lower):
    return lambda possible: lower(possible[1:])


def _other_alpha(lower):
    return lambda *given: tuple(replace(test, alpha=test.alpha / 2) for test in lower(*given))


def _other_row(lower):
    return lambda *given: tuple(replace(test, L=np.roll(test.L, 1)) for test in lower(*given))


def _fewer_lost(lower):
    return lambda *given: lower(*given) ** 0.9


def _one_more(lower):
    return lambda *given: lower(*given) + 1


PLANTED = {
    "layout": ("trialspec.compiler.lower.schedule_of", _weaker_second_period),
    "means": ("trialspec.compiler.means.coefficients_of", _larger_effect),
    "variances": ("trialspec.compiler.variances._Arms._from_correlations", _without_cac),
    "a lost term": ("trialspec.compiler.lower.covariance_of", _without_a_term),
    "alpha": ("trialspec.compiler.lower.hypotheses", _other_alpha),
    "L": ("trialspec.compiler.lower.hypotheses", _other_row),
    "attrition": ("trialspec.compiler.losses.retained", _fewer_lost),
    "totals": ("trialspec.compiler.sizes._totals", _one_more),
    "counting": ("trialspec.compiler.ir.counting._absorbed", _one_more),
}


@pytest.mark.parametrize("stage", PLANTED)
def test_an_error_in_any_stage_of_the_compiler_is_caught(run, write, monkeypatch, stage):
    path = write(changed(FALLS, "attrition: 20%", "analysis: df clusters"))
    name, spoil = PLANTED[stage]
    monkeypatch.setattr(name, spoil(pkgutil.resolve_name(name)))
    done = run("validate", path, *TWO)
    assert (done.status, "DIFFER" in done.out) == (1, True)


@pytest.mark.parametrize("conversion", ["_cac", "iac_of"])
def test_an_error_in_converting_a_correlation_is_caught(run, write, monkeypatch, conversion):
    name = f"trialspec.dsl.checks.over_time.{conversion}"
    monkeypatch.setattr(name, _larger_effect(pkgutil.resolve_name(name)))
    done = run("validate", write(fault("converted-before-r")), *TWO)
    assert (done.status, "DIFFER" in done.out) == (1, True)


def test_r_starts_from_the_correlations_as_they_were_written(write, tmp_path):
    correlations = (
        "icc 0.05, between-period icc 0.04, within-person icc 0.6",
        "icc 0.05, cac 0.8, within-person icc 0.04",
        "icc 0.05, between-period icc 0.05, iac 0.3",
        "icc 0, between-period icc 0, within-person icc 0.5",
    )
    for n, each in enumerate(correlations):
        write(fault("converted-before-r", f"correlation: {each}"), f"{n}.trial")
    assert trialspec.validate(tmp_path, ["numpy", "lme4"]).agree
    script = trialspec.emit(trialspec.parse(fault("converted-before-r")))
    assert "within_person_icc <- 0.6\n" in script
    assert not re.search("[ci]ac <-", script)


CONTINUOUS = "outcome: continuous, sd 1\neffect: 0.08\n"
REAL_SIZE = {
    "wedge": "steps: 5 x 6 clusters\nsampling: cross-sectional\nsize: 120\n"
    f"correlation: icc 0.05, cac 0.8\n{CONTINUOUS}",
    "arms": f"arm a: 30 clusters\narm b: 30 clusters\nsize: 500\ncorrelation: icc 0.01\n{CONTINUOUS}",
    "binary": "steps: 4 x 6 clusters\nsampling: cross-sectional\nsize: 2000\noutcome: binary, risk 0.1\n"
    "effect: odds ratio 0.9\ncorrelation: icc 0.01, cac 0.9",
    "cohort": "steps: 8 x 4 clusters\nsampling: cohort\nsize: 3400\nanalysis: df kenward-roger\n"
    f"correlation: icc 0.05, decay 0.9, iac 0.5, person decay 0.8\n{CONTINUOUS}",
    "people": "arm a: 500000 people\narm b: 500000 people\noutcome: continuous, sd 1\neffect: 0.005",
    "pairs": "arm a: 5000 clusters\narm b: 5000 clusters\nblocks: pairs\nsize: 100\noutcome: continuous, sd 1\n"
    "effect: 0.01\ncorrelation: icc 0.05, block icc 0.02\nanalysis: blocks fixed",
}


@pytest.mark.parametrize("name", REAL_SIZE)
def test_trials_of_real_size_are_validated_on_their_means(write, name):
    (comparison,) = trialspec.validate(write(REAL_SIZE[name])).files
    assert (comparison.verdict, comparison.skipped) == ("Agree.", {})
    assert [result.route for result in comparison.results.values()] == [None, "means", "means"]


@pytest.mark.parametrize(
    ("line", "edited", "statement"),
    [
        ("cac <- 0.4", "cac <- 1", "correlation: icc 0.1, cac 1, iac 0.6"),
        ("steps <- 2", "steps <- 3", "steps: 3 x 3 clusters"),
        ("baseline <- 1", "baseline <- 2", "periods: 2 baseline"),
    ],
)
def test_a_reviewer_can_change_an_assumption_in_the_script(tmp_path, line, edited, statement):
    script = trialspec.emit(trialspec.parse(FALLS)).replace(line, edited)
    assert printed_powers(rscript(script, tmp_path)) == [
        pytest.approx(result_of(changed(FALLS, statement)).power)
    ]


@pytest.mark.parametrize(
    ("lines", "line", "edited"),
    [
        ((), "baseline <- 0", "baseline <- 1"),
        (("correlation: icc 0.03, block icc 0.03",), "\nicc <- 0.03", "\nicc <- 0.1"),
    ],
)
def test_an_edit_that_the_script_cannot_follow_stops_it(tmp_path, lines, line, edited):
    script = trialspec.emit(trialspec.parse(fault("strata-sandwich", *lines)))
    (tmp_path / "a.R").write_text(script.replace(line, edited))
    done = subprocess.run(["Rscript", tmp_path / "a.R"], capture_output=True, text=True)
    assert (done.stdout, "is not TRUE" in done.stderr) == ("", True)


@pytest.mark.parametrize("effect", ["effect: 4", "effect: ?"])
def test_sizes_in_random_order_are_compared_in_one_allocation(run, write, effect):
    text = changed(FALLS, "size: [5, 10, 20, 30, 50, 90], in random order", effect, "power: 80%")
    done = run("validate", write(text), *TWO)
    assert (done.status, "one typical allocation" in " ".join(done.out.split())) == (0, True)
