"""The values that a trial's numbers take: as written, or in each scenario of a batch."""

from collections.abc import Mapping, Sequence

import numpy as np

from trialspec.compiler.arrays import Array, stacked
from trialspec.compiler.ir.faults import Faults
from trialspec.dsl.trial import Number


class Scenarios:
    def __init__(self, values: Mapping[str, Array] | None = None) -> None:
        self.values = values or {}
        self.count = max(map(len, self.values.values()), default=1)
        self.faults = Faults(self.count, is_batch=bool(self.values))

    def of(self, number: Number) -> Array:
        if number.formula:
            values: Array = number.formula(*map(self.of, number.inputs))
            return values
        key = next((key for key in number.keys if key in self.values), None)
        return np.array([number.value], dtype=float) if key is None else self.values[key]

    def of_each(self, numbers: Sequence[Number]) -> Array:
        """(B, numbers). One that is repeated is worked out once."""
        values = {key: self.of(number) for key, number in {id(n): n for n in numbers}.items()}
        return stacked([values[id(number)] for number in numbers])
