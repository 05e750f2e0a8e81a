"""Trials with unequal sizes and dropout are answered, and their checks conclude."""

from pathlib import Path

import pytest
from samples import EXAMPLES, changed, result_of

import trialspec
from trialspec.planning.methods import for_report
from trialspec.planning.simulate.self_check import checked
from trialspec.planning.sweep.sensitivity import alternatives

TRIALS = EXAMPLES.parent / "benchmarks" / "trials"


@pytest.mark.parametrize("path", sorted(TRIALS.glob("*.trial")), ids=lambda path: Path(path).stem)
def test_a_reports_check_concludes(path):
    result = for_report(trialspec.load(path))
    assert (result.check.inconclusive, result.check.failed) == (False, 0)
    # A Monte Carlo error of 0.015 leaves no gap undecided.
    assert result.power * (1 - result.power) / result.check.fitted < 0.0165**2


@pytest.mark.parametrize("name", ["care-homes", "antibiotics", "malaria"])
def test_the_short_check_concludes_for_a_worked_protocol(name, monkeypatch):
    monkeypatch.setattr("trialspec.planning.simulate.self_check.risk_of", lambda _: "any risk")
    result = checked(result_of((EXAMPLES / "protocols" / f"{name}.trial").read_text()))
    assert (result.check.inconclusive, result.check.differs) == (False, False)


def test_a_long_cohort_in_random_order_has_fewer_allocations_and_its_report_says_so(tmp_path):
    text = changed((TRIALS / "random-order-dropout.trial").read_text(), "effect: 0.2")
    trial = trialspec.parse(text)
    result = trialspec.power(trial, check=False)
    assert result.allocations.count == 900_000 // (60 * 13**2)
    assert result_of(changed(text, "attrition:")).allocations.count == 24_000 // 60
    (smaller,) = (each for each in alternatives(trial, result) if each.key == "effect")
    assert smaller.power == pytest.approx(result_of(changed(text, "effect: 0.16")).power, abs=0.001)
    trialspec.report(trial, tmp_path / "a.md")
    assert (tmp_path / "a.md").read_text().count("one typical allocation") == 3
