"""Power around a trial as planned, for a file that has no `vary` of its own."""

from dataclasses import dataclass, replace

import numpy as np

from trialspec.compiler.arrays import Array
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import RATIOS
from trialspec.core.quantities import CLUSTERING, QUANTITIES
from trialspec.dsl.trial import UNKNOWN, Axis, Number, Trial
from trialspec.planning.allocations import for_alternatives
from trialspec.planning.batch import targeted_power
from trialspec.planning.result import PowerResult
from trialspec.planning.solve.unknown import count_step
from trialspec.planning.standard import Standard, standard
from trialspec.planning.sweep.grid import answer_column, sweep

_POINTS, _FEW_POINTS = 40, 6
_LARGE_MODEL_CELLS, _CELLS_OF_A_CURVE = 200_000, 300_000
# The range for an icc of 0, which cannot be scaled.
_TYPICAL_ICC = 0.03


@dataclass(frozen=True)
class Slice:
    """Power along the first axis, for a few values of the second if there is one."""

    axes: tuple[Axis, ...]
    power: Array
    planned: float
    # By the formula, as the curves are.
    planned_power: float


def _shared(numbers: list[Number], key: str) -> tuple[str, Number] | None:
    """The key that moves all these numbers, if they are equal."""
    keys = {
        key if key in number.keys else UNKNOWN if UNKNOWN in number.keys else ""
        for number in numbers
    }
    alike = (
        not any(n.formula for n in numbers)
        and len(keys) == 1
        and "" not in keys
        and len({number.value for number in numbers}) == 1
    )
    return (keys.pop(), numbers[0]) if alike else None


def _candidates(trial: Standard) -> list[tuple[str, str, Number]]:
    """The two numbers that matter most, among those that can vary: key, quantity and number."""
    layout, numbers, found = trial.layout, trial.numbers, []
    names = [name for name in CLUSTERING if name in numbers and numbers[name].stated]
    found += [("size", trial.people.quantity, numbers["size"])] if "size" in numbers else []
    found += [(name, name, numbers[name]) for name in names[:1]]
    units = _shared([each.units for each in layout.sequences], layout.unit)
    if units and not trial.lists_its_clusters:
        found.append((units[0], layout.unit, units[1]))
    if "effect" in numbers and not trial.is_for_precision:
        found.append(("effect", trial.truth.effects[0].measure, numbers["effect"]))
    if "sd" in numbers:
        found.append(("sd", "sd", numbers["sd"]))
    found.append(("alpha", "alpha", trial.analysis.alpha))
    return [each for each in found if each[2].value or each[1] == "icc"][:2]


def axis_around(trial: Trial, key: str, quantity: str, number: Number, factors: Array) -> Axis:
    values = (number.value or _TYPICAL_ICC) * factors
    values = number.value**factors if quantity in RATIOS else values
    domain = QUANTITIES[quantity].domain
    step = count_step(trial.layout, Scenarios(), key)
    values = np.ceil(values / step) * step if domain.whole else values
    kept = [
        value
        for value in np.unique(values).tolist()
        if domain.holds(value) and value != domain.high
    ]
    return Axis(key, quantity, tuple(kept), number.span)


def is_slow(result: PowerResult) -> bool:
    """Whether a figure can afford only a few points."""
    return result.model.cells >= _LARGE_MODEL_CELLS or result.model.in_random_order


def points_of(result: PowerResult) -> int:
    """How many a curve can afford."""
    if is_slow(result):
        return _FEW_POINTS
    return int(np.clip(_CELLS_OF_A_CURVE // result.model.cells, _FEW_POINTS, _POINTS))


def grids_around(result: PowerResult) -> list[tuple[Trial, float]]:
    """The trial with axes of its own, and the planned value on the first of them."""
    trial = standard(result.trial)
    along, few = np.append(np.linspace(0.05, 2.5, points_of(result)), 1), np.array([0.5, 1, 2])
    candidates = _candidates(trial)
    grids: list[tuple[Trial, float]] = []
    for mine in candidates:
        others = (axis_around(trial, *other, few) for other in candidates if other is not mine)
        grids.append(
            (replace(trial, axes=(axis_around(trial, *mine, along), *others)), mine[2].value)
        )
    return grids


def neighbourhood(result: PowerResult) -> list[Slice]:
    power = targeted_power(result.trial) if result.simulation else result.figure
    result = replace(result, trial=for_alternatives(result.trial, result.trial))
    return [
        Slice(trial.axes, sweep(trial)[answer_column(trial)], planned, power)
        for trial, planned in grids_around(result)
    ]
