"""Power, and any solved number, with one assumption at a time moved to a plausible other value.

A plan by simulation has them by simulation.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from trialspec.core.diagnostics import SpecError
from trialspec.core.quantities import CLUSTERING, DECAYS, QUANTITIES
from trialspec.dsl.checks.estimand import follow_ups
from trialspec.dsl.trial import BY_EXPOSURE, UNKNOWN, Number, Trial, is_count, own_key
from trialspec.planning.allocations import for_alternatives
from trialspec.planning.batch import targeted_figure, targeted_half_width, targeted_power
from trialspec.planning.progress import task
from trialspec.planning.result import PowerResult, Solved
from trialspec.planning.solve.unknown import solve
from trialspec.planning.standard import Standard, revise, standard

if TYPE_CHECKING:
    from trialspec.planning.simulate.around import Around

_SMALLER_EFFECT = 0.8
# How much of the way to the margin the true effect is moved.
_TOWARDS_THE_MARGIN = 0.25
# An ICC of 0 cannot be halved or doubled.
_IN_PLACE_OF_NO_ICC = 0.01, 0.05


class Alternative(NamedTuple):
    key: str
    planned: float
    value: float
    # Of the weakest test that must reach the target, in the trial as planned; or the half-width.
    power: float
    # The simulated trials that the power rests on. 0 by the formula.
    trials: int
    # What `?` would be, if it has a solution.
    needed: float | None = None
    # With a joint rule: the whole trial's power, where `power` is one outcome's.
    joint: float | None = None
    # Where a half-width is a target beside the power.
    half_width: float | None = None


def around(result: PowerResult) -> "Around | None":
    """None for a plan by the formula, which starts sooner without loading the simulation."""
    if result.simulation is None:
        return None
    from trialspec.planning.simulate.around import Around

    return Around(result.simulation)


def _movable(trial: Trial, result: PowerResult) -> Standard:
    cheaper = trial if result.simulation else for_alternatives(trial, result.trial)
    return standard(replace(cheaper, axes=trial.axes))


def _numbers(written: Trial, planned: Standard) -> dict[str, Number]:
    """Those of the standard spelling, and those that it leaves as they were written."""
    restated = {*written.variance.numbers, written.outcome.mean_name, "size", "attrition", "effect"}
    kept = {key: n for key, n in written.numbers.items() if n.stated and key not in restated}
    return {**kept, **planned.numbers}


def _matters(trial: Standard, numbers: dict[str, Number], key: str) -> bool:
    """Whether the trial rests on this number. Of `cac 1` and `decay 1`, one stands for both."""
    if key not in numbers:
        return False
    if key in CLUSTERING and any(axis.key == key for axis in trial.axes):
        return True
    if not numbers[key].value:
        return key == "icc" and trial.layout.clustered and numbers[key].stated
    if QUANTITIES[key].is_over_time and trial.layout.periods == 1:
        return False
    if key == "cac":
        return trial.layout.clustered and (numbers["cac"].value < 1 or numbers["decay"].value == 1)
    return key not in DECAYS or numbers[key].value < 1


def _own_range(trial: Standard, key: str, planned: float) -> list[float]:
    """The ends of the file's `vary` for a correlation, leaving out the planned value."""
    if key not in CLUSTERING or key in trial.in_proportion:
        return []
    varied = [value for axis in trial.axes if axis.key == key for value in axis.values]
    others = [v for v in varied if QUANTITIES[key].domain.holds(v) and not math.isclose(v, planned)]
    return sorted({min(others), max(others)}) if others else []


def _other_values(trial: Standard, key: str, planned: float) -> list[float]:
    if own := _own_range(trial, key, planned):
        return own
    if not planned:
        return [*_IN_PLACE_OF_NO_ICC] if key == "icc" else []
    domain = QUANTITIES[trial.people.quantity if key == "size" else key].domain
    values = (factor * planned for factor in QUANTITIES[key].plausible)
    if domain.whole:
        return [max(1, round(value)) for value in values]
    return [float(f"{value:.3g}") for value in values if domain.holds(value)]


def _worse_effect(trial: Standard, result: PowerResult, planned: float) -> float:
    """A smaller one, or one nearer to the margin."""
    is_ratio, test = trial.truth.effects[0].measure.is_ratio, result.model.main_test
    if not trial.analysis.margin:
        return float(f"{planned**_SMALLER_EFFECT if is_ratio else _SMALLER_EFFECT * planned:.4g}")
    on_link = math.log(planned) if is_ratio else planned
    gaps = (float(limit[0]) - on_link for limit in (test.null, test.lower) if limit is not None)
    step = _TOWARDS_THE_MARGIN * min(gaps, key=lambda gap: float(f"{abs(gap):.9g}"))
    if is_ratio:
        return float(f"{planned * math.exp(step):.3g}")
    return float(f"{planned + float(f'{step:.1g}'):.12g}")


def _moves(trial: Standard, result: PowerResult) -> Iterator[tuple[str, float, float]]:
    """Each key, with its planned value and another."""
    numbers = _numbers(result.trial, trial)
    for key in QUANTITIES:
        if _matters(trial, numbers, key):
            planned = numbers[key].value
            yield from ((key, planned, value) for value in _other_values(trial, key, planned))
    is_idle = trial.is_for_precision and trial.outcome.is_continuous
    if (number := numbers.get("effect")) and not is_idle:
        yield "effect", number.value, _worse_effect(trial, result, number.value)


def _other_analysis(result: PowerResult) -> list[tuple[str, float, float]]:
    """For sequences that cross over in turn: one effect, or the average of one for each exposure time."""
    layout, fixed = result.trial.layout, result.model.fixed
    if layout.periods == 1 or follow_ups(layout) or layout.is_crossover:
        return []
    is_averaged = fixed.by_exposure and all(column.is_tested for column in fixed.columns)
    return [(BY_EXPOSURE, float(is_averaged), float(not is_averaged))]


def _with_power(
    trial: Standard, moves: Iterable[tuple[str, float, float]], simulated: "Around | None"
) -> list[Alternative]:
    """Values that no trial could have are left out, but not an analysis that cannot be run."""
    power, trials = (simulated.power, simulated.replicates) if simulated else (targeted_figure, 0)

    def alternative(key: str, planned: float, value: float) -> Alternative:
        moved = revise(trial, {key: value})
        width = targeted_half_width(moved) if trial.has_both_targets else None
        return Alternative(key, planned, value, power(moved), trials, half_width=width)

    found = (alternative(key, planned, value) for key, planned, value in moves if value != planned)
    return [each for each in found if each.key == BY_EXPOSURE or not math.isnan(each.power)]


def of_the_clustering(result: PowerResult) -> list[Alternative]:
    """Of one correlation: that which the file varies, or else that which can cost the most."""
    if result.outcomes:
        return []
    trial = _movable(result.trial, result)
    moves = [move for move in _moves(trial, result) if move[0] in CLUSTERING]
    moves = [move for move in moves if _own_range(trial, *move[:2])] or moves
    found = _with_power(trial, moves, around(result))
    key = min(found, key=lambda each: each.power).key if found else None
    return [each for each in found if each.key == key]


def _needed(trial: Trial, simulated: "Around | None") -> float | None:
    def solve_for(target: float) -> float:
        try:
            solved = solve(revise(trial, {"power": target}) if simulated else trial)[1]
        except SpecError:
            return math.nan
        return solved.value if solved else math.nan

    target = trial.target.value
    if simulated:
        value = simulated.needed(target, solve_for, lambda near: revise(trial, {UNKNOWN: near}))
    else:
        value = solve_for(target)
    return None if math.isnan(value) else value


def _on_the_right_side(each: Alternative, solved: Solved) -> Alternative:
    """Two simulations can disagree. That of the planned count says whether more are needed."""
    if each.needed is None or not is_count(solved.quantity):
        return each
    if each.power < solved.target:
        return each._replace(needed=max(each.needed, solved.value + solved.step))
    return each._replace(needed=min(each.needed, solved.value))


def alternatives(
    trial: Trial, result: PowerResult, own: PowerResult | None = None
) -> list[Alternative]:
    """`trial` is as written, with any `?`. With several outcomes, the assumptions are `own`'s."""
    own = own or result
    alone = trial.with_its_axes(own.trial) if trial.outcomes else own.trial
    asked, planned = _movable(trial, result), _movable(alone, own)
    simulated = around(result)
    unknown = trial.question.quantity if trial.question else None
    moves = [move for move in _moves(planned, own) if move[0] != unknown]
    moves += [] if trial.outcomes else _other_analysis(result)

    def moved(whole: Trial, each: Alternative) -> Trial:
        key = own_key(each.key, own.trial.outcome.name)
        return revise(
            whole, {key if key in {*asked.numbers, *trial.numbers} else each.key: each.value}
        )

    with task(len(moves) * simulated.replicates * (2 if unknown else 1) if simulated else 0):
        found = _with_power(planned, moves, simulated)
        if trial.rule.is_joint:
            whole, power = (
                _movable(result.trial, result),
                simulated.power if simulated else targeted_power,
            )
            found = [each._replace(joint=power(moved(whole, each))) for each in found]
        if unknown:
            found = [each._replace(needed=_needed(moved(asked, each), simulated)) for each in found]
    if simulated and result.solved and not trial.outcomes:
        found = [_on_the_right_side(each, result.solved) for each in found]
    return found
