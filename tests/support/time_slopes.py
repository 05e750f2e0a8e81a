"""Random slopes on time, which the language lacks, added as docs/architecture.md says."""

from collections import namedtuple
from dataclasses import replace

import numpy as np

import trialspec
from trialspec.compiler import variances
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.structures import LASTING
from trialspec.compiler.ir.terms import Component, Variable
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.trial import Number
from trialspec.reports.words import correlation

TIME = Variable(
    "time", lambda cells: np.arange(cells.periods), "time trend", "trend", "in the first period"
)
Slope = namedtuple("Slope", "word level structure variable")
SLOPES = [Slope(f"{level.word} slope", level, LASTING, TIME) for level in Level]


class _WithSlopes:
    """An enumeration cannot be extended, so this stands in for it."""

    def __iter__(self):
        return iter([*Component, *SLOPES])

    def __getattr__(self, name):
        return Component[name]

    __getitem__ = __getattr__


def add_components(monkeypatch):
    for module in (variances, correlation):
        monkeypatch.setattr(module, "Component", _WithSlopes())
    for slope in SLOPES:
        for suffix in ("", " correlation"):
            monkeypatch.setitem(QUANTITIES, slope.word + suffix, QUANTITIES[f"treatment{suffix}"])


def trial_with(text, numbers):
    """As if its `components` had these items too."""
    trial = trialspec.parse(text)
    added = {name: Number(value, trial.variance.span) for name, value in numbers.items()}
    every = {**trial.variance.numbers, **added}
    return replace(trial, variance=replace(trial.variance, numbers=every))
