"""Power that checks itself, and power by simulation."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from mutation import nearly_trials
from samples import FALLS, FALLS_POWER, FAULTS, changed, fault, result_of
from scipy import stats

import trialspec
from trialspec.planning.simulate.check_triggers import risk_of
from trialspec.planning.simulate.type_one_error import is_inflated

T_TEST = "arm a: ? people\narm b: ? people\noutcome: continuous, sd 1\neffect: 0.8\npower: 80%\n"
FEW = changed(
    T_TEST,
    "arm a: 4 clusters",
    "arm b: 4 clusters",
    "size: 20, cv 0.9",
    "icc: 0.005",
    "effect: 0.6",
)


# The truth is from lmerTest and glmer fits.
@pytest.mark.parametrize(
    ("name", "calculated", "truth"),
    [
        ("collapsed-df", 0.445, 0.66),
        ("cv-in-a-small-wedge", 0.804, 0.765),
        ("four-clusters-binary", 0.8, 0.93),
        ("large-person-variance", 0.801, 0.66),
    ],
)
def test_a_wrong_formula_is_warned_of_and_stays_the_result(name, calculated, truth):
    trial = trialspec.load(FAULTS / f"{name}.trial")
    result = trialspec.power(trial)
    assert result.power == pytest.approx(calculated, abs=0.001)
    assert result.check.power == pytest.approx(truth, abs=0.04)
    assert f"the power is {result.check.power:.3f}" in result.warnings[-1]
    assert trialspec.power(trial).check == result.check
    assert trialspec.power(trial, check=False).check is None


def arms(each, *lines):
    return "\n".join([f"arm a: {each}", f"arm b: {each}", *lines])


PAIRS = "blocks: pairs", "outcome: continuous, sd 1", "analysis: blocks fixed"


def test_losses_that_break_pairs_are_warned_of():
    # Only the whole pairs count, 100 * 0.75 ** 2 of them, in a paired t test.
    text = arms("100 people", *PAIRS, "effect: 0.3", "correlation: block icc 0.6", "attrition: 25%")
    result = trialspec.power(trialspec.parse(text))
    truth = stats.nct.sf(stats.t.isf(0.025, 55), 55, 0.3 * (56.25 / 0.8) ** 0.5)
    assert result.power > truth + 0.1
    assert result.check.power == pytest.approx(truth, abs=0.05)
    assert result.diagnostics[-1].code == "simulation-differs"


CONTINUOUS = "outcome: continuous, sd 1", "effect: 0.3"
COUNT = "size: 30", "outcome: count, rate 1", "effect: rate ratio 1.2"
SITES = "components: block 0.02, cluster 0.05"


# Each design is at risk as written, and is not once the last text replaces the one before it.
@pytest.mark.parametrize(
    ("text", "risky", "safe", "words"),
    [
        (
            arms("40 clusters", *PAIRS, "effect: 0.2", "size: 30", "attrition: 10% of clusters",
                 "correlation: icc 0.1, block icc 0.08"),
            "10% of", "1% of", "losses from such small",
        ),
        (
            arms("60 families", *CONTINUOUS, "size: 2", "icc: 0.6", "attrition: 30%"),
            "size: 2", "size: 20", "families so small",
        ),
        (arms("60 clusters", *CONTINUOUS, "size: 1.5", "icc: 0.6"), "1.5", "2", "so small"),
        (
            arms("60 clusters", *CONTINUOUS, "size: 20", "icc: 0.1").replace("b: 60", "b: 4"),
            "b: 4", "b: 30", "so few clusters",
        ),
        (
            arms("100 clusters", *COUNT, "blocks: 4", f"{SITES}, block treatment 0.02",
                 "analysis: blocks fixed"),
            ", block treatment 0.02", "", "so few blocks",
        ),
        (
            arms("40 clusters", *COUNT, "blocks: 20", SITES, "analysis: blocks fixed"),
            "blocks: 20", "blocks: 2", "a fixed effect for every block",
        ),
        (
            arms("35 clusters", *CONTINUOUS, "size: 20, cv 1.3", "icc: 0.1",
                 "analysis: working independence"),
            "cv 1.3", "cv 0.3", "so few clusters",
        ),
    ],
)  # fmt: skip
def test_what_puts_the_formula_at_risk(text, risky, safe, words):
    assert words in risk_of(result_of(text))
    assert risk_of(result_of(text.replace(risky, safe))) == ""


def test_a_risky_trial_that_is_too_large_to_check_is_told_its_risk():
    text = arms(
        "9000 people", *PAIRS, "effect: 0.03", "correlation: block icc 0.6", "attrition: 25%"
    )
    (warning,) = trialspec.power(trialspec.parse(text)).warnings
    assert re.match(
        r"The formula can be off with losses from such small \w+, and it was not checked", warning
    )


def test_a_check_too_short_to_confirm_the_formula_says_so():
    # About a hundred fits are affordable, and their Monte Carlo error alone is over 0.04.
    text = changed(
        FALLS,
        "steps: 7 x 4 clusters",
        "attrition: 20%",
        "size: 20",
        "outcome: binary, risk 0.5",
        "effect: odds ratio 1.25",
    ).replace("correlation: icc 0.1, cac 0.4, iac 0.6", "components: cluster 0.05, person 0.3")
    result = trialspec.power(trialspec.parse(text))
    assert (result.check.differs, result.check.inconclusive) == (False, True)
    assert f"{result.check.replicates} simulated trials are too few" in result.warnings[-1]


def test_a_check_stops_once_most_of_its_fits_have_failed():
    # An SD of 0.3 around a risk of 0.3 puts the fitted risks on their bounds.
    binary = "outcome: binary, risk 0.3", "effect: 0.13", "components: block 0.1"
    result = trialspec.power(trialspec.parse(arms("120 people", "blocks: 12", *binary)))
    assert result.check.replicates / 2 < result.check.failed <= 500
    assert "could not be fitted" in result.warnings[-1]


def test_no_rate_is_given_from_the_few_trials_that_could_be_fitted(run, write, tmp_path):
    # About 0.8 events are expected in the whole trial.
    rare = "size: 20", "outcome: binary, risk 0.2%", "effect: odds ratio 0.75", "icc: 0.001"
    trial = trialspec.parse(text := arms("12 clusters", *rare))
    result = trialspec.power(trial)
    assert codes(result)[-1:] == ["most-fits-fail"]
    assert "inflated-error" not in codes(result)
    trialspec.report(trial, tmp_path / "a.md")
    path = write(text)
    printed = [run(command, path).out for command in ("power", "paragraph")]
    for words in (*printed, (tmp_path / "a.md").read_text()):
        assert re.search(
            r"\d+ of 500 simulated trials \(seed 1\) could not", " ".join(words.split())
        )
        assert "type I error" not in words


def test_a_safe_trial_is_checked_only_in_its_report(tmp_path):
    trial = trialspec.parse(arms("30 clusters", *CONTINUOUS, "size: 10", "icc: 0.05"))
    assert trialspec.power(trial).check is None
    trialspec.report(trial, tmp_path / "a.md")
    assert "simulated trials" in (tmp_path / "a.md").read_text()


def test_solving_by_simulation_finds_the_t_tests_sample_size():
    # R's power.t.test(delta = 0.8, power = 0.8) gives n = 25.5.
    result = trialspec.power(
        trialspec.parse(T_TEST), method="simulation", replicates=40_000, seed=1
    )
    assert result.solved.value == 26
    assert result.solved.interval[0] <= 26 <= result.solved.interval[1]
    assert result.solved.power_below < 0.8 <= result.power == result.simulation.power


@pytest.mark.parametrize("unknown", ["size: ?, cv 0.9", "effect: ?"])
def test_a_solution_by_simulation_has_the_target_power_in_a_new_simulation(unknown):
    text = changed(FEW, unknown)
    solved = trialspec.power(
        trialspec.parse(text), method="simulation", replicates=3000, seed=1
    ).solved
    again = trialspec.simulate(trialspec.parse(text.replace("?", str(solved.value))), 5000, 2)
    assert again.power == pytest.approx(0.8, abs=0.03)


def test_the_paragraph_says_that_it_was_simulated():
    text = trialspec.paragraph(
        trialspec.parse(T_TEST), method="simulation", replicates=2000, seed=7
    )
    assert f"by simulation of 2,000 trials in trialspec {trialspec.__version__} (seed 7;" in text
    assert "least squares" not in text


@settings(max_examples=25)
@given(nearly_trials)
def test_the_check_never_fails_where_the_formula_answers(text):
    try:
        trial = trialspec.parse(text)
        plain = trialspec.power(trial, check=False)
    except trialspec.SpecError:
        return
    result = trialspec.power(trial)
    assert result.power == plain.power
    json.dumps(result.to_dict(), allow_nan=False)


def codes(result):
    return [each.code for each in result.diagnostics]


def test_a_type_one_error_that_is_too_high_is_warned_of_with_another_test():
    # The truth is 0.09.
    result = trialspec.power(trialspec.load(FAULTS / "z-test-of-nine-wards.trial"))
    (warning,) = (d for d in result.diagnostics if d.code == "inflated-error")
    assert f"in {result.check.null_replicates:,} simulated trials" in warning.cause
    assert "try `df clusters`" in warning.fix
    assert "--method simulation" not in " ".join(result.warnings)
    assert "inflated-error" not in codes(
        trialspec.power(trialspec.parse(fault("z-test-of-nine-wards", "analysis:")))
    )


UNCORRECTED = arms("4 clusters", "size: 30", "outcome: binary, risk 0.3", "effect: to 0.55", "icc: 0.05",
                   "analysis: sandwich none, df 12")  # fmt: skip


def test_no_simulation_plans_on_such_a_test_in_silence():
    trial = trialspec.parse(changed(UNCORRECTED, "effect: to ?", "power: 0.8"))
    planned = trialspec.power(trial, method="simulation", replicates=1000, seed=1, workers=1)
    assert "inflated-error" in codes(planned)
    assert "rejects too often" in trialspec.simulate(trial, 1000, 1, workers=1).warnings[-1]
    with pytest.warns(trialspec.TrialWarning, match="At `size 20`: The test rejects too often"):
        trialspec.simulate_grid(
            trialspec.parse(f"{UNCORRECTED}\nvary size: [20]"), 1000, 1, workers=1
        )


@pytest.mark.parametrize(
    ("rejected", "trials", "verdict"),
    [
        (35, 500, False),
        (3, 12, False),
        (45, 500, True),
        (1100, 20_000, False),
        (1340, 20_000, True),
    ],
)
def test_chance_is_no_finding_and_nor_is_a_slight_excess(rejected, trials, verdict):
    assert is_inflated(rejected, trials, 0.05) is verdict


def test_each_rate_of_a_report_has_its_own_count(tmp_path):
    lines = "size: 80", "outcome: survival, risk 30%", "effect: hazard ratio ?", "icc: 0.02"
    trialspec.report(trialspec.parse(arms("20 clusters", *lines, "power: 0.8")), tmp_path / "a.md")
    text = (tmp_path / "a.md").read_text()
    (trials,) = re.findall(r"\| Type I error \| 5.0% \| [3-6].\d% \|.*\| ([\d,]+) \|", text)
    assert int(trials.replace(",", "")) >= 500
    assert "too often" not in text


def test_a_check_that_cannot_run_never_stops_the_answer(run, monkeypatch):
    done = run("power", FAULTS / "certain-events.trial")
    assert (done.status, "nearly everyone has one" in " ".join(done.out.split())) == (0, True)
    assert run("simulate", FAULTS / "certain-events.trial").status == 2

    def failing(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("trialspec.backends.native.simulate.fit", failing)
    result = trialspec.power(trialspec.parse(FALLS))
    assert (result.power, codes(result)) == (pytest.approx(FALLS_POWER), ["not-checked"])


def test_survival_is_checked_where_most_people_have_the_event():
    lines = "size: 20", "outcome: survival, risk 0.9", "effect: hazard ratio 0.78", "icc: 0.05"
    result = trialspec.power(trialspec.parse(arms("30 clusters", *lines)))
    assert codes(result) == ["simulation-differs"]
    assert result.check.power < result.power - 0.1


def test_a_short_plan_by_simulation_keeps_the_warning_of_a_z_test():
    trial = trialspec.parse(fault("cluster-covariates", "analysis: df normal"))
    planned = trialspec.power(trial, method="simulation", replicates=50, seed=1, workers=1)
    assert "generous-df" in codes(planned)


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_range_holds_the_solution_even_if_every_simulated_trial_rejects(seed):
    def power(n):
        return stats.nct.sf(stats.t.isf(0.025, 2 * n - 2), 2 * n - 2, 0.8 * (n / 2) ** 0.5)

    trial = trialspec.parse(changed(T_TEST, "power: 99%"))
    result = trialspec.power(trial, method="simulation", replicates=20, seed=seed)
    low, high = result.solved.interval
    assert low <= next(n for n in range(2, 100) if power(n) >= 0.99) <= high


def test_the_range_holds_a_count_whose_own_interval_reaches_the_target():
    undecided = 0
    for seed in range(1, 60):
        trial = trialspec.parse(changed(T_TEST, "effect: 1.98"))
        solved = trialspec.power(trial, method="simulation", replicates=300, seed=seed).solved
        # Within 1.5 Monte Carlo errors of 0.8.
        if solved.power_below > 0.765:
            undecided += 1
            assert solved.interval[0] < solved.value
    assert undecided
