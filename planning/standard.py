"""A trial in one standard spelling, so that moving an assumption means the same however it was written.

Variances become a total SD with `icc`, `cac` and `iac`. An effect is in the form that its link
estimates, and attrition is the share that is gone by the end. To move one is to hold the others.
"""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial

import numpy as np

from trialspec.compiler.ir.families import LINKS
from trialspec.compiler.ir.terms import Component
from trialspec.compiler.losses import retained
from trialspec.compiler.means import on_link_scale, response_of
from trialspec.compiler.scenarios import Scenarios
from trialspec.compiler.variances import total_sd
from trialspec.core.choices import Convention, Dropout, Measure
from trialspec.core.quantities import DECAYS, REPLACES
from trialspec.core.source import Span
from trialspec.dsl import checker
from trialspec.dsl.checks.design.shares import shared_out
from trialspec.dsl.checks.outcomes.margins import ratio_of
from trialspec.dsl.trial import (
    Attrition,
    Basis,
    Effect,
    Layout,
    Losses,
    Margin,
    Number,
    People,
    Trial,
    Truth,
    Variance,
    own_key,
)

_SPREADS = ("sd", "variance", "residual sd")
_OF_THE_SIZES = ("size", "cv")


@dataclass(frozen=True, repr=False)
class Standard(Trial):
    """Its `numbers` are the standard ones, and `moves` are the values that replace some of them."""

    moves: Mapping[str, float] = field(default_factory=dict)
    # The keys of numbers that differ between arms. Each is the largest, and the others follow it.
    in_proportion: frozenset[str] = frozenset()


def revise(trial: Trial, numbers: Mapping[str, float]) -> Trial:
    """As the checker's, but a trial in the standard spelling stays in it."""
    if not isinstance(trial, Standard):
        return checker.revise(trial, numbers)
    moves = {key: value for key, value in numbers.items() if key in trial.numbers}
    written = checker.revise(trial, {key: numbers[key] for key in numbers if key not in moves})
    return standard(written, {**trial.moves, **moves})


def standard(trial: Trial, moves: Mapping[str, float] | None = None) -> Standard:
    """It has the same power, until something is moved. A `?` stays as it was written."""
    if isinstance(trial, Standard):
        return trial
    if trial.outcomes:
        return _of_several_outcomes(trial, moves or {})
    section = trial.program.section
    numbers, trial = _Numbers(moves or {}, section.name if section else ""), _with_effects(trial)
    outcome, margin = trial.outcome, trial.analysis.margin
    if trial.truth.effects and not outcome.is_continuous:
        control = numbers.one(outcome.mean_name, outcome.control.value, outcome.span)
        outcome = replace(outcome, control=control)
    parts = {
        **{each.name: getattr(trial, each.name) for each in fields(Trial)},
        "variance": _variance(trial, numbers),
        "outcome": outcome,
        "truth": _truth(trial, numbers),
        "people": _people(trial, numbers),
        "covariates": replace(
            trial.covariates,
            r2={
                key: numbers.one(key, each.value, each.span)
                for key, each in trial.covariates.r2.items()
            },
        ),
        "losses": _losses(trial, numbers),
        "analysis": replace(trial.analysis, margin=margin and _margin(trial, margin)),
        "numbers": numbers.by_key,
    }
    return Standard(**parts, moves=numbers.moves, in_proportion=frozenset(numbers.in_proportion))


def _of_several_outcomes(trial: Trial, moves: Mapping[str, float]) -> Standard:
    """Its numbers are those of the sizes, and each outcome's own."""
    outcomes = tuple(standard(each, moves) for each in trial.each_outcome)
    numbers = {number.keys[0]: number for each in outcomes for number in each.numbers.values()}
    leading = next(each for each in outcomes if each.outcome.name == trial.outcome.name)
    whole = replace(trial, outcomes=outcomes, numbers=numbers).led_by(leading)
    assert isinstance(whole, Standard)
    return whole


def on_link(trial: Trial, name: str) -> Trial:
    """The same means under control in every period, analysed on another link."""
    link = response_of(trial, Scenarios()).link
    control = np.array([trial.outcome.control.value])
    steps = np.array([number.value for number in trial.truth.trend])
    moved = LINKS[name].forward(link.inverse(link.forward(control) + steps))
    pairs = zip(trial.truth.trend, moved - LINKS[name].forward(control), strict=True)
    trend = tuple(Number(float(value), number.span) for number, value in pairs)
    return replace(
        trial, outcome=replace(trial.outcome, link=name), truth=replace(trial.truth, trend=trend)
    )


def _tidy(value: float) -> float:
    """Without the rounding error of a conversion."""
    return float(f"{value:.12g}")


class _Numbers:
    """Makes the numbers that can be moved."""

    def __init__(self, moves: Mapping[str, float], outcome: str) -> None:
        self.moves, self.outcome = moves, outcome
        self.by_key: dict[str, Number] = {}
        self.in_proportion: set[str] = set()

    def one(self, key: str, value: float, span: Span, *, stated: bool = True) -> Number:
        keys = (
            (own_key(key, self.outcome), key)
            if self.outcome and key not in _OF_THE_SIZES
            else (key,)
        )
        value = next((self.moves[each] for each in keys if each in self.moves), _tidy(value))
        self.by_key[key] = Number(value, span, keys, stated)
        return self.by_key[key]

    def by_arm(self, key: str, values: Sequence[float], span: Span) -> list[Number]:
        values = [*map(_tidy, values)]
        largest = self.one(key, max(values), span)
        if len(set(values)) == 1:
            return [largest] * len(values)
        self.in_proportion.add(key)
        shares = (partial(operator.mul, value / max(values)) for value in values)
        return [Number.derived(share, span, largest) for share in shares]


def _share(part: float, whole: float, otherwise: float) -> float:
    return part / whole if whole else otherwise


def _as_correlations(trial: Trial) -> dict[str, Number]:
    """The formulas of `compiler/variances.py`, the other way round."""
    stated, layout = trial.variance.numbers, trial.layout
    value = {name: number.value for name, number in stated.items()}
    lasting = value["block"] + value["cluster"]
    between = lasting + value["cluster-period"]
    subcluster = value["subcluster"] + value["subcluster-period"]
    own = value["person"] + value["residual"]
    total, has_subclusters = between + subcluster + own, layout.subclusters is not None
    # Each with whether this trial has such a number.
    found = {
        "icc": (between / total, layout.clustered and not has_subclusters),
        "within-subcluster icc": ((between + subcluster) / total, has_subclusters),
        "between-subcluster icc": (between / total, has_subclusters),
        "block icc": (value["block"] / total, layout.blocks is not None),
        "cac": (
            _share(lasting, between, _share(value["subcluster"], subcluster, 1)),
            layout.clustered,
        ),
        "iac": (_share(value["person"], own, 0), trial.people.followed),
    }
    if subcluster:
        found["subcluster cac"] = value["subcluster"] / subcluster, True
    return {
        **{
            name: Number(
                share if applies else float(name == "cac"), trial.variance.span, stated=applies
            )
            for name, (share, applies) in found.items()
        },
        **{name: stated[name] for name in DECAYS if name in stated},
    }


def _variance(trial: Trial, numbers: _Numbers) -> Variance:
    variance, arms = trial.variance, range(len(trial.layout.sequences))
    stated, span = dict(variance.numbers), variance.span
    # Correlations cannot give a slope, nor a conditional model.
    by_components = variance.by_components and (
        not trial.outcome.is_continuous
        or any(stated[c.word].value for c in Component if c.variable)
    )
    if variance.by_components and not by_components:
        stated = _as_correlations(trial)
    if "subcluster cac" in stated and math.isclose(
        stated["subcluster cac"].value, stated["cac"].value
    ):
        del stated["subcluster cac"]
    shared = {
        name: numbers.one(name, number.value, number.span, stated=number.stated or name == "cac")
        for name, number in stated.items()
        if name not in (*_SPREADS, *REPLACES)
    }
    by_arm = {}
    if variance.has_own_iccs:
        by_arm["icc"] = numbers.by_arm("icc", variance.iccs, span)
    if _is_in_sds(trial):
        shared["sd"] = stated["sd"]
    elif trial.outcome.is_continuous and not by_components:
        sds = [float(total_sd(trial, Scenarios(), arm)[0]) for arm in arms]
        by_arm["sd"] = numbers.by_arm("sd", sds, span)
    # An arm with numbers of its own has variance parameters of its own, so it must keep some.
    sharing = next((arm for arm in arms if not variance.own[arm]), 0)
    shared |= {name: each[sharing] for name, each in by_arm.items()}
    own = tuple(
        {name: each[arm] for name, each in by_arm.items()} if variance.own[arm] else {}
        for arm in arms
    )
    return Variance(by_components, shared, own, span)


def _is_in_sds(trial: Trial) -> bool:
    """Whether the outcome has no other unit."""
    return "sd" in trial.variance.numbers and not trial.variance.numbers["sd"].stated


def _with_effects(trial: Trial) -> Trial:
    """Means that are exactly a trend and one effect for each condition, as those."""
    truth, layout = trial.truth, trial.layout
    if not truth.means:
        return trial
    link = response_of(trial, Scenarios()).link
    cells = [
        (s, t, c) for s, each in enumerate(layout.sequences) for t, c in enumerate(each.cells) if c
    ]
    periods = sorted({t for _, t, _ in cells})
    treated = range(1, len(layout.conditions))
    X = np.array(
        [
            [*(t == u for u in periods), *(c.dose * (c.condition == n) for n in treated)]
            for _, t, c in cells
        ]
    )
    y = link.forward(np.array([truth.means[s][t].value for s, t, _ in cells]))
    fit, _, rank, _ = np.linalg.lstsq(X, y)
    rounding = 1e-11 * np.abs(y).max()
    course = np.zeros(layout.periods)
    course[periods] = fit[: len(periods)] - fit[0]
    changes = np.abs(course).max() > rounding
    # A trend is by calendar period, and the other conventions ignore it but not listed means.
    can_change = not layout.batches and trial.analysis.convention is Convention.BY_CELL
    if rank < len(fit) or np.abs(X @ fit - y).max() > rounding or (changes and not can_change):
        return trial
    coefficients = [each * (abs(each) > rounding) for each in fit[len(periods) :].tolist()]
    measure, span = ratio_of(trial.outcome) or Measure.DIFFERENCE, truth.span
    effects = tuple(
        Effect(measure, (Number(math.exp(each) if measure.is_ratio else each, span),), False, span)
        for each in coefficients
    )
    trend = tuple(Number(each, span) for each in course.tolist()) if changes else truth.trend
    control = Number(float(link.inverse(fit[:1])[0]), span)
    return replace(
        trial,
        truth=Truth(effects, (), trend, span),
        outcome=replace(trial.outcome, control=control),
    )


def _truth(trial: Trial, numbers: _Numbers) -> Truth:
    effects, span = trial.truth.effects, trial.truth.span
    if not (effects and trial.truth.is_stated) or any(
        math.isnan(each.values[0].value) for each in effects
    ):
        return trial.truth
    measure = ratio_of(trial.outcome) or Measure.DIFFERENCE
    rows = []
    for effect in effects:
        values = np.array([[number.value for number in effect.values]])
        row = on_link_scale(trial, Scenarios(), effect.measure, values, effect.span)[0]
        rows.append(tuple(map(_tidy, np.exp(row) if measure.is_ratio else row)))
    is_one = len(set(rows)) == len(rows[0]) == 1
    return replace(
        trial.truth,
        effects=tuple(
            replace(
                effect,
                measure=Measure.STANDARDISED if _is_in_sds(trial) else measure,
                values=(numbers.one("effect", row[0], span),)
                if is_one
                else tuple(Number(value, span) for value in row),
            )
            for effect, row in zip(effects, rows, strict=True)
        ),
    )


def _margin(trial: Trial, margin: Margin) -> Margin:
    if (
        margin.measure is not Measure.STANDARDISED
        or _is_in_sds(trial)
        or math.isnan(margin.value.value)
    ):
        return margin
    value = margin.value.value * float(total_sd(trial, Scenarios())[0])
    return replace(margin, value=Number(value, margin.value.span), measure=Measure.DIFFERENCE)


def _people(trial: Trial, numbers: _Numbers) -> People:
    people = replace(trial.people, cv=numbers.one("cv", trial.people.cv.value, trial.people.span))
    if not trial.layout.clustered:
        return people
    if people.basis:
        return _with_written_size(people, people.basis, trial.layout, numbers)
    sizes: set[float] = set()
    for size, sequence in zip(people.sizes, trial.layout.sequences, strict=True):
        rows = ((size.value,),) if isinstance(size, Number) else size
        sizes |= {
            n for row in rows for t, n in enumerate(row) if len(row) == 1 or sequence.cells[t]
        }
    if len(sizes) > 1 or math.isnan(max(sizes)):
        return people
    size = numbers.one("size", sizes.pop(), people.span)
    return replace(
        people, sizes=(size,) * len(people.sizes), can_be_reordered=False, in_random_order=False
    )


def _with_written_size(people: People, basis: Basis, layout: Layout, numbers: _Numbers) -> People:
    """A total stays one, since it is what holds while the clusters are solved for."""
    values = {share.inputs[0].value for share in people.shares}
    if len(values) > 1 or math.isnan(max(values)):
        return people
    size = numbers.one("size", values.pop(), people.span)
    return replace(people, sizes=shared_out([size] * len(people.sizes), basis, layout))


def _losses(trial: Trial, numbers: _Numbers) -> Losses:
    """Attrition that is not at a constant rate stays as it is, and cannot be moved."""
    losses, span, shares = trial.losses, trial.people.span, []
    for attrition, sequence in zip(losses.people, trial.layout.sequences, strict=True):
        seen = [cell is not None for cell in sequence.cells]
        stated = retained(trial, Scenarios(), attrition, sequence)[0, seen]
        shares.append(1 - float(stated[-1]))
        overall = Attrition(Dropout.OVERALL, (Number(shares[-1], span),))
        if not np.allclose(
            retained(trial, Scenarios(), overall, sequence)[0, seen], stated, 1e-12, 0
        ):
            return losses
    if not any(shares):
        return losses
    people = (
        Attrition(Dropout.OVERALL, (each,)) for each in numbers.by_arm("attrition", shares, span)
    )
    return replace(losses, people=tuple(people))
