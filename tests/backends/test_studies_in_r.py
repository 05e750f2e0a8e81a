"""R reaches the looks, the joint chances and the half-widths by its own route."""

import random
import re
from dataclasses import replace

import pytest
from designs import EVERY_KIND
from rscript import rscript
from samples import AWKWARD, changed, quoted
from studies import (
    CO_PRIMARY,
    FUTILITY,
    LOOKS_IN_A_WEDGE,
    MIXED_WEDGE,
    THREE_OUTCOMES,
    WIDTH,
    as_outcomes,
)

import trialspec
from trialspec.backends.native.decisions import joint, looks

pytestmark = pytest.mark.r
FIVE = CO_PRIMARY + "".join(
    f"outcome y{n}: continuous, sd 1\neffect: 0.{n}\nicc: 0.0{n}\n" for n in (4, 5, 6)
)
UNWEIGHTED = "analysis: working independence"
IN_BLOCKS = """\
arm usual: 12 clusters
arm new: 12 clusters
blocks: 4
size: 30, cv 0.5
analysis: any primary
between outcomes: -0.2
outcome a: continuous, sd 2
effect: -0.4
correlation: icc 0.05, block icc 0.01
analysis: one-sided, working independence
outcome b: continuous, sd 2
effect: 0.1
correlation: icc 0.08, block icc 0.02
analysis: equivalence, margin 0.9, df kenward-roger
attrition: 10%, 10% of clusters
outcome c: survival, risk 30%
effect: hazard ratio 1
analysis: non-inferiority, margin 1.4, blocks fixed
correlation: icc 0.01, block icc 0
"""


def compared(text, folder):
    (folder / "study.trial").write_text(text)
    return trialspec.validate(folder / "study.trial", ["numpy", "lme4"]).files[0]


@pytest.mark.parametrize(
    "text",
    [
        MIXED_WEDGE,
        IN_BLOCKS,
        FIVE,
        changed(
            FUTILITY, "interim: at [2%, 30%, 95%], Pocock spending, futility z -1", "analysis:"
        ),
        changed(FUTILITY, "interim: 5 looks, Pocock", "effect: -2", "analysis: df 6"),
        changed(LOOKS_IN_A_WEDGE, UNWEIGHTED, "interim: after periods [2, 3], Pocock"),
        changed(
            LOOKS_IN_A_WEDGE, "effect: [0, 0.3, 0.6, 0.9] by exposure", "analysis: constant effect"
        ),
        changed(
            WIDTH,
            "arm third: 5 clusters",
            "analysis: df kenward-roger, bonferroni",
            "target: half-width 0.4",
        ),
    ],
)
def test_the_backends_agree(text, tmp_path):
    found = compared(text, tmp_path)
    assert found.agree, (found.verdict, found.skipped)


@pytest.mark.parametrize("make", EVERY_KIND)
def test_random_designs(make, tmp_path):
    agreed = 0
    for seed in range(4):
        design = make(random.Random(seed))
        if design.effects[1:]:
            continue
        design.saved(tmp_path)
        moved = {"cac": 0.97, "iac": 0.3, "cluster": 0.4, "decay": 0.35, "treatment correlation": 0}
        numbers = {name: moved.get(name, x) for name, x in design.numbers.items()}
        other = replace(design, numbers=numbers, attrition=0 if design.attrition else 0.3)
        looks = f"interim: after period {len(design.patterns[0]) - 1}, Haybittle-Peto\n"
        shared = "analysis: co-primary\nbetween outcomes: 0.5"
        for text in (as_outcomes(design, other, shared=shared), design.text() + looks):
            found = compared(text, tmp_path)
            assert found.agree or not found.results, (seed, found.verdict, found.skipped)
            agreed += found.agree
    assert agreed > 1


def test_validation_sees_a_wrong_correlation_and_a_wrong_share(monkeypatch, tmp_path):
    correlations, after = joint.correlations_of, looks.after_period
    monkeypatch.setattr(joint, "correlations_of", lambda each, r: correlations(each, 0.99 * r))
    monkeypatch.setattr(
        looks,
        "after_period",
        lambda *given: after(*given)._replace(share=after(*given).share * 0.99),
    )
    assert [compared(text, tmp_path).verdict for text in (CO_PRIMARY, LOOKS_IN_A_WEDGE)] == [
        "Differ."
    ] * 2


@pytest.mark.parametrize(
    ("text", "words", "expected"),
    [
        (
            CO_PRIMARY.replace('"pain"', quoted(AWKWARD)),
            "All the primary outcomes: power",
            0.76756954,
        ),
        (THREE_OUTCOMES, "The weakest primary outcome: power", 0.809721191),
        (LOOKS_IN_A_WEDGE, "With the looks: power", 0.800456909),
        (WIDTH, "half-width", 0.241951858),
    ],
)
def test_the_emitted_script_runs_by_itself(text, words, expected, tmp_path):
    printed = rscript(trialspec.emit(trialspec.parse(text)), tmp_path)
    assert float(re.search(f"{words} = (.*)", printed)[1]) == pytest.approx(expected, abs=1e-7)
