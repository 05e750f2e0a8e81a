"""Words, totals and figures are of the tested hypothesis, on the tested scale."""

import re

import numpy as np
import pytest
from samples import CASES, FAULTS, changed, fault, result_of, summary_of

import trialspec
from trialspec.planning.methods import for_report
from trialspec.planning.sweep.default_sweep import neighbourhood
from trialspec.reports.figures.catalogue import pictures


def paragraph(text):
    return trialspec.paragraph(trialspec.parse(text), check=False)


def test_an_event_ends_its_persons_time_at_risk():
    years = 400 * sum(-np.expm1(-2 * rate) / rate for rate in (0.3, 0.21))
    result = result_of(fault("survival-person-time"))
    assert result.person_time == pytest.approx(years) == pytest.approx(1255, abs=0.5)
    assert "in 1,255 person-years" in str(result)


@pytest.mark.parametrize(
    ("lines", "variance"),
    [
        ((), 0.4),
        (("blocks: 2", "components: cluster 0.4, block 0.2", "analysis: blocks fixed"), 0.6),
        (("components:", "correlation: k 0.5"), 0),
    ],
)
def test_events_are_averaged_over_the_random_effects(lines, variance):
    events = result_of(fault("conditional-events", *lines)).expected_events
    assert events == pytest.approx(510 * np.exp(variance / 2))


def test_a_frailty_is_in_the_events_and_the_time_at_risk():
    random = np.random.default_rng(1)
    hazards = np.array([0.3, 0.21]) * np.exp(0.8 * random.normal(size=(400_000, 2)))
    times = random.exponential(1 / hazards)
    result = result_of(fault("survival-person-time", "correlation: k 0.8"))
    assert result.expected_events == pytest.approx(800 * (times < 2).mean(), rel=0.004)
    assert result.person_time == pytest.approx(800 * times.clip(0, 2).mean(), rel=0.004)


def test_a_solved_risk_is_called_a_risk():
    said = "A risk under the intervention of 49.35%, the smallest increase that gives power 0.9 (or 31%"
    assert said in summary_of(fault("risk-called-effect"))
    assert "from 40% to 49.35%" in paragraph(fault("risk-called-effect"))
    assert "a risk under the intervention of 31%" in paragraph(fault("risk-called-effect"))
    assert "the smallest increase that" in summary_of(
        fault("risk-called-effect", "effect: odds ratio ?")
    )
    table = trialspec.parse(fault("risk-called-effect", "vary icc: [0.01, 0.02]"))
    caption = pictures(table, trialspec.power(table))["curves"].caption
    assert caption.startswith("The risk under the intervention needed")


EACH = (CASES / "protocols/words/target-each.trial").read_text()


def test_all_is_of_the_tests_that_the_target_names(tmp_path):
    trial = trialspec.parse(EACH)
    result = for_report(trial)
    weakest = min(test.power for test in result.comparisons)
    assert weakest < result.power - 0.05
    text = paragraph(EACH)
    assert (
        f"at least {weakest:.0%} power, at the two-sided 5% level, for each comparison with" in text
    )
    assert "Power is for t tests on 39 degrees" in text
    assert f"Power {weakest:.3f}" in summary_of(EACH)
    assert result.check.power == pytest.approx(weakest, abs=0.025)
    assert trialspec.simulate(trial, 100, 1).calculated_power == weakest
    for curve in neighbourhood(result):
        assert curve.planned_power == weakest
        assert np.nanmin(np.abs(curve.power - weakest)) < 1e-9
    planned = trialspec.power(trial, method="simulation", replicates=1500, seed=1, workers=1)
    assert planned.simulation.power == min(test.power for test in planned.comparisons)


def test_each_row_has_its_own_level():
    contrasts = 'contrast "a": high - low', 'contrast "b": high + low - 2 * usual'
    result = result_of(changed(EACH, *contrasts, "analysis: bonferroni"))
    assert [test.alpha for test in result.further_tests] == [0.025, 0.025, 0.05, 0.05]
    table = str(result).partition("Comparison ")[2].replace("over ", "").splitlines()[1:5]
    assert [row.split()[-4] for row in table] == ["0.05", "0.05", "0.025", "0.025"]


@pytest.mark.parametrize(
    ("item", "words"),
    [
        ("alpha 0.05", "Kauermann-Carroll standard errors"),
        ("sandwich mancl-derouen", "Mancl-DeRouen standard errors"),
        ("sandwich none", "uncorrected sandwich standard errors"),
        ("working independence", "standard errors summed over the strata"),
    ],
)
def test_the_paragraph_of_a_gee_names_its_sandwich(item, words):
    assert words in paragraph(fault("strata-sandwich", f"analysis: {item}"))


def test_the_paragraph_has_the_strata_as_they_are_fitted():
    said = "fixed stratum effects, an exchangeable working correlation"
    assert said in paragraph(fault("strata-sandwich"))


@pytest.mark.parametrize("time", ["categorical", "linear"])
def test_means_that_build_are_not_one_effect_to_detect(time):
    sequences = (
        f"sequence s{n}: 6 clusters, pattern {[int(t > n) for t in range(4)]}, "
        f"means {[max(0, t - n) / 5 for t in range(4)]}"
        for n in range(3)
    )
    lines = "steps:", "effect:", f"analysis: time {time}", *sequences
    text = paragraph(fault("components-without-period", *lines))
    assert "fits one effect where the stated means have several, so it is biased" in text
    assert "When the truth is a difference in means that runs from 0.2 to 0.4," in text
    assert "power to detect" not in text


def test_the_margin_that_is_tested_is_stated():
    said = "a margin of 7 percentage points (tested as an odds ratio of 1.48)"
    assert said in paragraph(fault("margin-on-link"))


def test_pooled_visits_are_said_to_be_pooled():
    assert "difference in means pooled over the 3 follow-up periods" in paragraph(
        fault("pooled-visits")
    )


def test_the_summary_says_what_a_table_gave_and_what_was_left_out():
    result = trialspec.power(trialspec.load(FAULTS / "tables" / "total-row.trial"), check=False)
    said = " ".join(str(result).split())
    assert "gives the sizes in B2:D7" in said
    assert "left out: the row `Total` in A8" in said


def test_pairs_that_do_not_vary_are_not_the_units_of_a_test_on_the_clusters():
    text = paragraph(
        fault("strata-sandwich", "strata: pairs", "correlation: icc 0.03, block icc 0")
    )
    assert ("summed over" in text, "on 38 degrees" in text) == (False, True)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            fault("risk-called-effect", "effect: to 0.3", "vary risk: [0.4, 0.5]"),
            "holds the risk under the intervention, so it moves the effect too",
        ),
        (
            fault("converted-before-r", "vary icc: [0.05, 0.1]"),
            "so it moves .?cac.? and .?iac.? too",
        ),
        (
            fault("converted-before-r", "vary decay: [0.5, 1]"),
            "below 1 no longer has the stated .?between-period icc.? and .?within-person icc",
        ),
        (
            fault("converted-before-r", "vary person decay: [0.5, 1]"),
            "below 1 no longer has the stated .?within-person icc",
        ),
    ],
)
def test_a_sweep_says_what_else_it_moves(text, said):
    trial = trialspec.parse(text)
    with pytest.warns(trialspec.TrialWarning, match=said):
        trialspec.sweep(trial, check=False)
    assert re.search(said, pictures(trial, result_of(text))["curves"].caption)


def test_design_effects_and_a_simulated_grid_name_the_targeted_test():
    trial = trialspec.parse(f"{EACH}vary icc: [0.08]")
    assert 'power 0.803 for "low against usual"' in " ".join(
        str(trialspec.design_effects(trial)).split()
    )
    assert trialspec.simulate_grid(trial, 20, 1, workers=1).test.tolist() == ["low against usual"]
