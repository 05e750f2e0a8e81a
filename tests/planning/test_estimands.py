"""One follow-up, exposure times and slopes. `tests/compiler/test_reduction.py` has random designs."""

import csv

import numpy as np
import pytest
import sas
from samples import CASES, changed, errors_of, result_of, summary_of, swept_and_alone
from scipy import stats

import trialspec
from trialspec.core.source import Source
from trialspec.dsl.formatter import format_source
from trialspec.reports.content import Table
from trialspec.reports.evidence import other_assumptions

FOLDER = CASES / "language" / "estimands"
with (FOLDER / "expected.csv").open() as stream:
    EXPECTED = list(csv.DictReader(stream))
VISITS, WEDGE, BUILDING, GROWTH = (
    (FOLDER / f"{name}.trial").read_text()
    for name in ("last-visit", "exposure-window", "building-effect", "slopes")
)
BINARY = "outcome: binary, risk 0.3", "effect: odds ratio 0.6"


def analysed(text, items, *lines):
    return changed(text, f"analysis: {items}, df normal", *lines)


def power(text):
    return result_of(text).power


def arms(control, treated):
    lines = (
        f"sequence a: 10 clusters, pattern {control}",
        f"sequence b: 10 clusters, pattern {treated}",
    )
    return changed(VISITS, "arm usual:", "arm new:", "periods:", *lines)


@pytest.mark.parametrize(
    "backend", ["numpy", *(pytest.param(n, marks=pytest.mark.r) for n in ("lme4", "glmmtmb"))]
)
@pytest.mark.parametrize("name", dict.fromkeys(row["file"] for row in EXPECTED))
def test_the_expected_values(name, backend):
    result = result_of(format_source(Source("a", (FOLDER / name).read_text())), backend)
    for row in (each for each in EXPECTED if each["file"] == name):
        assert result[row["field"]] == pytest.approx(float(row["value"]), abs=1e-6)


@pytest.mark.parametrize("row", [each for each in EXPECTED if each["field"] == "power"], ids=str)
def test_sas_gives_them_too(row):
    program = trialspec.emit(trialspec.load(FOLDER / row["file"]), "sas")
    assert sas.run(program)[1] == pytest.approx([float(row["value"])], abs=1e-6)


@pytest.mark.parametrize(
    "items",
    [
        "at follow-up 3",
        "at the final follow-up",
        "at visit 3",
        "at last exposure",
        "over follow-ups 3 to 3",
    ],
)
def test_other_ways_to_name_the_last_visit(items):
    assert power(analysed(VISITS, items)) == pytest.approx(0.8104099)


def test_only_observed_follow_ups_are_counted():
    text = arms("[0, 0, ., 0, 0]", "[0, 1, ., 1, 1]") + "\n"
    text = changed(text, "effect: [0.1, 0.2, 0.3, 0.4] by exposure")
    chosen = "at follow-up 2", "at exposure 3", "at last follow-up", "over exposures 1 to 3"
    effects = [result_of(analysed(text, each)).effect for each in chosen]
    assert effects == pytest.approx([0.3, 0.3, 0.4, 0.2])


def test_each_condition_is_averaged_over_its_own_exposures():
    listed = (
        "effect intervention: [0.1, 0.2, 0.6] by exposure",
        "effect more: [0.2, 0.6] by exposure",
    )
    third = "sequence c: 10 clusters, pattern [0, 0, more, more]"
    text = changed(arms("[0, 0, 0, 0]", "[0, 1, 1, 1]"), "effect:", third, *listed)
    comparisons = result_of(analysed(text, "over all exposures")).comparisons
    assert [each.effect for each in comparisons] == pytest.approx([0.3, 0.4])
    (error,) = errors_of(analysed(text, "at last exposure"))
    assert "`more` at exposure 3 is never observed" in error.message


def test_a_slope_runs_through_a_gap_after_baseline():
    text = changed(arms("[0, ., 0, 0]", "[0, ., 1, 1]"), "effect: slope 0.1")
    assert result_of(text).effect == pytest.approx(0.3)
    assert "changes by 0.1 per period, to 0.3 after 3 periods" in summary_of(text)


def test_listed_means_are_tested_at_their_follow_up():
    lines = (
        "arm usual: 10 clusters, means [5, 6, 7, 8]",
        "arm new: 10 clusters, means [5, 6, 7.1, 8.3]",
    )
    result = result_of(changed(VISITS, "effect:", *lines))
    assert (result.power, result.warnings) == (pytest.approx(0.8104099), [])


def test_a_difference_in_differences_at_one_visit_has_the_variance_of_a_change():
    # Twice a mean's parts that are new in each period, in each of two arms of ten.
    error = (2 * (0.01 + 0.475 / 20) * 2 / 10) ** 0.5
    result = result_of(analysed(VISITS, "at follow-up 2, difference-in-differences"))
    assert result.standard_error == pytest.approx(error)


def test_a_linear_growth_model_has_raudenbush_and_lius_variance():
    of_a_cluster = 0.0016 + (0.0225 + 0.36 / np.var(range(5)) / 5) / 15
    assert result_of(GROWTH).standard_error == pytest.approx((2 * of_a_cluster / 10) ** 0.5)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (analysed(VISITS, "at follow-up 4"), "at follow-up 4: this trial has follow-ups 1 to 3"),
        (analysed(WEDGE, "at exposure 5"), "at exposure 5: this trial has exposures 1 to 4"),
        (analysed(WEDGE, "over exposures 2 to 6"), "Nobody is observed at exposure 6"),
        (analysed(arms("[0, 0, 0, 0]", "[0, 1, ., 1]"), "at exposure 2"), "exposures 1 and 3"),
        (analysed(WEDGE, "at exposure 0"), "at least 1"),
        (analysed(WEDGE, "at exposure 1.5"), "Write 1 or 2"),
        (analysed(WEDGE, "over exposures 3 to 2"), "runs backwards"),
        (analysed(WEDGE, "at follow-up 2"), "`at exposure 2`"),
        (analysed(VISITS, "constant effect, at last follow-up"), "Keep one of them"),
        (changed(VISITS, "periods:", "effect: slope 1", "analysis:"), "this trial has one"),
        (changed(GROWTH, "periods: 1 baseline, 3 months each", "effect: slope 1 per year"), "of 3 months"),
        (changed(VISITS, "outcome: binary, risk 0.3, link logit", "effect: slope 0.1"), "`slope odds ratio N`"),
        (changed(VISITS, "effect: slope odds ratio 0.9"), "the outcome is continuous"),
        (
            changed(VISITS, "arm c: 5 clusters", "effect:", "effect new: slope 1", "effect c: 1"),
            "another condition's effect is not a slope",
        ),
    ],
)  # fmt: skip
def test_what_has_no_meaning_is_refused(text, said):
    (error,) = errors_of(text)
    assert said in error.message


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (VISITS, "a difference in means of 0.3 at the last of 3 follow-ups"),
        (analysed(VISITS, "at follow-up 2"), "the difference in means at follow-up 2 of 3"),
        (changed(VISITS, *BINARY), "(an odds ratio of 0.6) at the last of 3 follow-ups"),
        (WEDGE, "averaged over exposure times 1 and 2 by a linear mixed model"),
        (analysed(BUILDING, "at exposure 1"), "of exposure (0.15 at exposure time 1)"),
        (BUILDING, "of 0.169, against a true average of 0.2625 (a bias of -0.0931)"),
        (GROWTH, "the difference in slopes"),
        (GROWTH, "linear time, arm and treatment-by-time effects"),
        (
            analysed(arms("[0, 0, 0]", "[0, 0.5, 1]"), "at follow-up 1"),
            "of 0.3 at full effect, tested at follow-up 1 of 2",
        ),
        (GROWTH, "standard deviation of 0.9434 in the first period"),
        (GROWTH, "(ICC) of 0.0449 in the first period"),
        (
            changed(GROWTH, "effect: slope 0", "analysis: non-inferiority, margin 0.1"),
            "a margin of 0.1 per period",
        ),
    ],
)  # fmt: skip
def test_the_paragraph_says_what_is_estimated(text, said):
    assert said in trialspec.paragraph(trialspec.parse(text), check=False)


def test_a_constant_effect_is_biased_only_if_the_true_one_changes():
    result = result_of(BUILDING)
    assert [each.code for each in result.diagnostics] == ["effect-not-constant"]
    assert (result.true_effect, result.effect) == pytest.approx((0.2625, 0.1694366))
    level = result_of(changed(BUILDING, "effect: [0.3, 0.3, 0.3, 0.3] by exposure"))
    assert (level.warnings, level.power) == (
        [],
        pytest.approx(power(changed(BUILDING, "effect: 0.3"))),
    )


def test_an_estimate_of_the_wrong_sign_is_warned_of_and_not_solved_for():
    late = changed(BUILDING, "effect: [0, 0, 0, 1] by exposure", "correlation: icc 0.1, cac 1")
    result = result_of(late)
    assert result.effect < 0
    assert "It has the wrong sign" in result.warnings[0]
    (error,) = errors_of(changed(late, "steps: 4 x ? clusters", "power: 0.8"))
    assert error.code == "wrong-sign"


@pytest.mark.parametrize("text", [VISITS, WEDGE], ids=["visit", "window"])
def test_the_detectable_effect(text):
    error = result_of(text).standard_error
    solved = result_of(changed(text, "effect: ?", "power: 0.9")).solved
    assert solved.value == pytest.approx(error * stats.norm.ppf([0.975, 0.9]).sum(), rel=1e-5)


def test_a_solved_slope_stays_a_slope_when_a_value_is_set():
    solved = trialspec.solve(
        trialspec.parse(changed(GROWTH, "effect: slope ?", "power: 0.81355322"))
    )
    assert trialspec.power(solved.replace(size=15), check=False).effect == pytest.approx(0.1)


def test_the_least_favourable_slope_beside_a_margin_at_the_last_visit():
    items = "at last follow-up, non-inferiority, margin 0.3, higher is better"
    found = result_of(analysed(VISITS, items, "effect: slope ?", "power: 0.3")).solved.value
    assert 3 * found == pytest.approx(-0.3 + 0.105657283 * stats.norm.ppf([0.975, 0.3]).sum())


def test_steps_are_solved_for_an_exposure_that_few_steps_lack():
    text = analysed(WEDGE, "at exposure 3", "steps: ? x 6 clusters", "power: 0.8")
    steps = result_of(text).solved.value
    below, at = (power(text.replace("?", str(n))) for n in (steps - 1, steps))
    assert below < 0.8 <= at


@pytest.mark.parametrize(
    ("text", "key", "written", "values"),
    [
        (analysed(BUILDING, "at exposure 2"), "at exposure", "at exposure 2", [1, 4]),
        (GROWTH, "effect", "effect: slope 0.1", [0.05, 0.2]),
        (GROWTH, "person slope", "person slope 0.0225", [0, 0.05]),
        (GROWTH, "person slope correlation", "correlation -0.3", [0, 0.5]),
        (changed(BUILDING, "effect: slope 0.1"), "slope", "slope 0.1", [0, 0.2]),
    ],
)
def test_a_sweep_has_each_trials_power(text, key, written, values):
    swept, alone = swept_and_alone(text, key, written, values)
    assert swept == pytest.approx(alone)


MANY = "steps: 4 x 10 clusters"
SIMULATED = {
    "visit": changed(VISITS, "arm usual: 30 clusters", "arm new: 30 clusters", "effect: 0.15"),
    "building": changed(BUILDING, MANY),
    "binary building": changed(
        BUILDING, MANY, BINARY[0], "effect: odds ratio [0.9, 0.7, 0.5, 0.5] by exposure"
    ),
    "binary window": changed(WEDGE, MANY, BINARY[0], "effect: odds ratio 0.7"),
    "growth": changed(GROWTH, "analysis: time linear, difference-in-differences"),
}


@pytest.mark.parametrize("name", SIMULATED)
def test_simulated_trials_have_the_formulas_power_and_hold_their_level(name):
    found = trialspec.simulate(trialspec.parse(SIMULATED[name]), 1500, seed=1, workers=1)
    assert found.power == pytest.approx(found.calculated_power, abs=0.05)
    assert found.type_one_error == pytest.approx(0.05, abs=0.022)


@pytest.mark.r
@pytest.mark.parametrize("backend", ["numpy", "lme4"])
def test_the_null_hypothesis_has_no_effect_at_any_exposure(backend):
    text = changed(
        BUILDING, "size: 5", "effect: [0, 0, 5, 5] by exposure", "analysis: constant effect"
    )
    found = trialspec.simulate(trialspec.parse(text), 100, seed=1, workers=1, backend=backend)
    assert found.type_one_error < 0.15


def row_of_the_analysis(text):
    trial = trialspec.parse(text)
    parts = other_assumptions(trial, trialspec.power(trial, check=False))
    (table,) = (each for each in parts if isinstance(each, Table))
    return [row[1:] for row in table.rows if row[0] == "Effect in the analysis"]


def test_a_wedges_report_has_a_row_for_an_analysis_by_exposure_time():
    constant, listed = changed(BUILDING, "effect: 0.3"), "effect: [0.3, 0.3, 0.3, 0.3] by exposure"
    averaged, label = (
        changed(constant, listed, "analysis: df normal"),
        "averaged over exposure times",
    )
    assert row_of_the_analysis(constant) == [["constant", label, f"{power(averaged):.1%}"]]
    assert row_of_the_analysis(averaged) == [[label, "constant", f"{power(constant):.1%}"]]
    asked = "steps: 4 x ? clusters", "power: 0.8"
    needed = result_of(changed(averaged, *asked)).solved.value
    assert row_of_the_analysis(changed(constant, *asked))[0][-1] == str(needed)
    assert row_of_the_analysis(VISITS) == []


def test_compare_traces_a_figure_to_pooled_visits():
    found = trialspec.compare(trialspec.parse(changed(VISITS, "reported: power 95.7%")))
    assert ["constant effect"] in [each.changes for each in found.reported.slips]


def test_pooling_the_visits_of_balanced_arms_estimates_their_average():
    text = analysed(VISITS, "constant effect", "effect: slope 0.1")
    assert (result_of(text).effect, result_of(text).warnings) == (pytest.approx(0.2), [])
    assert "bias" not in summary_of(text)
    assert "so it is biased" in summary_of(changed(text, "attrition: 40%"))


def test_power_checks_itself_when_it_pools_a_changing_effect():
    text = analysed(VISITS, "constant effect", "effect: [-2, 0, 2.5] by exposure")
    result = trialspec.power(trialspec.parse(text))
    assert result.check.power < result.power - 0.1
    assert result.check.differs


@pytest.mark.parametrize(
    ("effects", "aim"),
    [
        ("[0.5, 0.1, -0.3, -0.3]", "superiority"),
        ("[0, 0.1, 0.3, 0.65]", "non-inferiority, margin 0.25, lower is better"),
    ],
)
def test_no_trial_is_sized_to_make_a_false_claim(effects, aim):
    text = analysed(BUILDING, f"constant effect, {aim}", f"effect: {effects} by exposure")
    (error,) = errors_of(changed(text, "steps: 4 x ? clusters", "power: 0.8"))
    assert error.code == "rejects-by-pooling"


@pytest.mark.parametrize(
    ("typed", "meant", "outcome"),
    [
        ("[1, 2, 3] by follow-up", "[1, 2, 3] by exposure", "continuous, sd 10"),
        ("[0.1, 0.2, 0.3] sd by exposure", "[1, 2, 3] by exposure", "continuous, sd 10"),
        ("Cohen's d [0.1, 0.2, 0.3] by exposure", "[1, 2, 3] by exposure", "continuous, sd 10"),
        ("to [25%, 20%, 15%] by exposure", "[-5%, -10%, -15%] by exposure", "binary, risk 0.3"),
        ("slope 1 mmHg per 6 months", "slope 1", "continuous, sd 10"),
        ("slope 0.1 sd per period", "slope 1", "continuous, sd 10"),
        ("slope -4 percentage points", "slope risk difference -0.04", "binary, risk 0.3"),
    ],
)
def test_other_ways_to_write_a_changing_effect(typed, meant, outcome):
    base = changed(VISITS, "periods: 1 baseline, 3 follow-up, 6 months each", f"outcome: {outcome}")
    text, expected = changed(base, f"effect: {typed}"), power(changed(base, f"effect: {meant}"))
    assert power(text) == power(format_source(Source("a", text))) == pytest.approx(expected)
    assert sas.run(trialspec.emit(trialspec.parse(text), "sas"))[1] == pytest.approx([expected])


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("analysis: at 12 months", "`at follow-up N`"),
        ("effect: 3 at last follow-up", "`at last follow-up`"),
        ("person slope: 1", "`person` is iac x (1 - icc) x v"),
        ("correlation: icc 0.05, cac 0.8, iac 0.5, cluster slope 1", "`cluster` is cac x icc x v"),
        ("analysis: intention to treat", "the default"),
        ("crossover: 10%", "`contamination: 10%` or `take-up: 90%`"),
        ("arm new: 10 clusters, take-up 80%", "Write `take-up: 80%` on a line"),
    ],
)
def test_what_people_try_first_leads_to_what_works(line, fix):
    (error,) = errors_of(changed(VISITS, line))
    assert fix in error.fix
