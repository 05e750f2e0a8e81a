"""Equivalent spellings give the same warnings, the same sensitivity table and the same curves."""

import math
import random

import numpy as np
import pytest
from designs import EVERY_KIND
from samples import CASES, EXAMPLES, changed, fault, result_of

import trialspec
from trialspec.planning.batch import targeted_power
from trialspec.planning.standard import standard
from trialspec.planning.sweep.default_sweep import neighbourhood
from trialspec.planning.sweep.sensitivity import alternatives

PATTERNS = {
    "arms": [[0], [1]],
    "visits": [[0, 0, 0], [0, 1, 1]],
    "wedge": [[0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 1]],
}


def spellings(seed):
    """Of one random trial, without end."""
    draw = random.Random(seed)
    kind, is_binary = draw.choice([*PATTERNS]), draw.random() < 0.35
    patterns, each, size = PATTERNS[kind], draw.choice([3, 5, 12]), draw.choice([8, 30])
    periods, icc = len(patterns[0]), draw.choice([0.02, 0.1])
    cac = draw.choice([None, 1, 0.5, 0.8]) if periods > 1 else None
    iac = draw.choice([None, 0, 0.4]) if periods > 1 else None
    control, effect, sd = (0.4, -0.125, None) if is_binary else (10, 1.5, 4)
    loss, rule = draw.choice([0, 0, 0.1]), draw.choice(["", "", ", df normal"])
    lasting = icc * (cac or 1)
    while True:
        by_means = draw.random() < 0.3
        name = "risk" if is_binary else "mean"
        own = [
            f", {name}s {[control + effect * dose for dose in pattern]}" if by_means else ""
            for pattern in patterns
        ]
        rows = enumerate(zip(patterns, own, strict=True))
        layouts = [[f"sequence s{n}: {each} clusters, pattern {p}{m}" for n, (p, m) in rows]]
        if kind != "wedge":
            arms = [f"arm s{n}: {each} clusters{m}" for n, m in enumerate(own)]
            layouts.append([*arms, *["periods: 1 baseline, 2 follow-up"] * (periods > 1)])
        elif not by_means:
            layouts += [[f"steps: 3 x {each} clusters"], [f"steps: {[each] * 3} clusters"]]
        effects = [effect, f"to {control + effect}", *([f"{effect / sd} sd"] if sd else [])]
        over_time = [draw.choice([f"cac {cac}", f"between-period icc {lasting}"])] if cac else []
        if iac is not None:
            within = lasting + iac * (1 - icc)
            over_time.append(draw.choice([f"iac {iac}", f"within-person icc {within}"]))
        variance, spread = f"correlation: {', '.join([f'icc {icc}', *over_time])}", ""
        if sd and draw.random() < 0.3:
            parts = {"cluster": lasting, "residual": (1 - (iac or 0)) * (1 - icc)}
            parts |= {"cluster-period": icc - lasting} if cac else {}
            parts |= {} if iac is None else {"person": iac * (1 - icc)}
            variance = "components: " + ", ".join(f"{k} {v * sd**2}" for k, v in parts.items())
        elif sd:
            residual = sd * math.sqrt(1 - icc)
            spread = draw.choice([f", sd {sd}", f", variance {sd**2}", f", residual sd {residual}"])
        losses = [loss]
        if iac is not None:
            gone = [1 - (1 - loss) ** t for t in range(periods)]
            losses = [gone[-1], f"{loss} per period", gone]
        yield "\n".join(
            [
                *draw.choice(layouts),
                f"sampling: {'cross-sectional' if iac is None else 'cohort'}",
                f"size: {draw.choice([size, [size] * each * len(patterns)])}",
                f"outcome: {'binary' if is_binary else 'continuous'}, {name} {control}{spread}",
                *([] if by_means else [f"effect: {draw.choice(effects)}"]),
                variance,
                *([f"attrition: {draw.choice(losses)}"] if loss else []),
                f"analysis: alpha 0.05{rule}",
            ]
        )


def seen(text):
    trial = trialspec.parse(text)
    result = trialspec.power(trial, check=False)
    table, curves = alternatives(trial, result), neighbourhood(result)
    words = (
        sorted(result.warnings),
        [row.key for row in table],
        [axis.key for curve in curves for axis in curve.axes],
    )
    numbers = [
        result.power,
        *(number for row in table for number in row[1:4]),
        *(value for curve in curves for axis in curve.axes for value in axis.values),
        *(power for curve in curves for power in curve.power),
    ]
    return words, numbers


@pytest.mark.parametrize("seed", range(24))
def test_equivalent_spellings_give_the_same(seed):
    texts = spellings(seed)
    first = next(texts)
    words, numbers = seen(first)
    for text in (next(texts), next(texts)):
        assert seen(text) == (words, pytest.approx(numbers, abs=1e-6, nan_ok=True)), (first, text)


@pytest.mark.parametrize("path", sorted(CASES.rglob("*.trial")), ids=lambda path: path.stem)
def test_the_standard_spelling_is_the_same_trial(path):
    result = trialspec.power(trialspec.load(path), check=False)
    respelt = trialspec.power(standard(result.trial), check=False)
    assert respelt.powers[result.weakest] == pytest.approx(result.powers[result.weakest])
    assert respelt.half_width == pytest.approx(result.half_width)


@pytest.mark.parametrize("make", EVERY_KIND)
@pytest.mark.parametrize("seed", range(25))
def test_so_it_is_for_random_designs(tmp_path, make, seed):
    trial = trialspec.load(make(random.Random(seed)).saved(tmp_path))
    assert targeted_power(standard(trial)) == pytest.approx(targeted_power(trial), nan_ok=True)


def test_moving_the_icc_holds_the_autocorrelations():
    trial = trialspec.load(EXAMPLES / "protocols" / "care-homes.trial")
    result = trialspec.power(trial, check=False)
    lower, higher = (row for row in alternatives(trial, result) if row.key == "icc")
    assert (lower.value, higher.value, higher.needed) == (0.025, 0.1, 8)
    moved = f"correlation: icc 0.1, cac 0.8, iac {0.56 / 0.95}", "steps: 4 x 7 care homes"
    assert higher.power == pytest.approx(
        result_of(changed(trial.program.source.text, *moved)).power
    )
    assert not np.isnan(neighbourhood(result)[0].power[3:]).any()


@pytest.mark.parametrize(
    ("written", "key", "moved"),
    [
        (["steps: ? x 3 clusters", "power: 0.9"], "sd", ["outcome: continuous, sd 2.2"]),
        (["size: ?", "power: 0.8"], "icc", ["correlation: icc 0.2, cac 0.75"]),
        (["effect: ?", "power: 0.8"], "cac", ["correlation: icc 0.1, cac 0.562"]),
    ],
)
def test_the_number_needed_is_that_of_the_moved_trial(written, key, moved):
    base = "steps: 4 x 6 clusters\nsampling: cross-sectional\nsize: 20\neffect: 0.8"
    components = "outcome: continuous", "components: cluster 0.3, cluster-period 0.1, residual 3.6"
    text = changed(base, *components, *written)
    plain = changed(base, "outcome: continuous, sd 2", "correlation: icc 0.1, cac 0.75", *written)
    *_, row = (r for r in alternatives(trialspec.parse(text), result_of(text)) if r.key == key)
    assert row.needed == pytest.approx(result_of(changed(plain, *moved)).solved.value)


def test_arms_with_their_own_icc_move_in_proportion():
    text = "arm a: 9 clusters\narm b: 9 clusters, icc {}\nicc: {}\nsize: 9\neffect: 0.5 sd\noutcome: continuous"
    written = text.format(0.2, 0.05)
    _, row, *_ = alternatives(trialspec.parse(written), result_of(written))
    assert row.power == pytest.approx(result_of(text.format(0.4, 0.1)).power)


def test_what_covariates_and_matching_explain_is_moved_too():
    text = fault("cluster-covariates", "blocks: 2", "correlation: icc 0.15, block icc 0.04")
    rows = {row.key: row.power for row in alternatives(trialspec.parse(text), result_of(text))}
    for key, stated, moved in (("cluster r2", 0.5, 0.375), ("block icc", 0.04, 0.02)):
        other = text.replace(f"{key} {stated}", f"{key} {moved}")
        assert rows[key] == pytest.approx(result_of(other).power)


def test_components_with_blocks_give_the_same_as_correlations():
    layout = "arm a: 8 clusters\narm b: 8 clusters\nblocks: 4\nsize: 20\neffect: 0.4\n"
    stated = layout + "outcome: continuous, sd 1\ncorrelation: icc 0.1, block icc 0.04"
    parts = layout + "outcome: continuous\ncomponents: block 0.04, cluster 0.06, residual 0.9"
    (words, numbers), (other_words, other_numbers) = seen(stated), seen(parts)
    assert "block icc" in words[1]
    assert (other_words[1:], other_numbers) == (words[1:], pytest.approx(numbers, nan_ok=True))
