"""Why scenarios have no answer."""

from collections.abc import Callable

import numpy as np

from trialspec.compiler.arrays import Mask
from trialspec.core.diagnostics import Diagnostic, SpecError


class Faults:
    """A fault in a lone trial is raised. In a batch it is recorded, and the rest go on."""

    def __init__(self, scenarios: int = 1, *, is_batch: bool = False) -> None:
        self._is_batch = is_batch
        self._reasons: list[Callable[[int], Diagnostic]] = []
        self._fault = np.full(scenarios, -1)

    def reject(self, faulty: Mask | np.bool_, why: Callable[[int], Diagnostic]) -> None:
        """`why` describes the fault of one scenario. It runs only when someone asks."""
        if not faulty.any():
            return
        if not self._is_batch:
            raise SpecError(why(0))
        self._fault[faulty & ~self.failed] = len(self._reasons)
        self._reasons.append(why)

    @property
    def failed(self) -> Mask:
        return self._fault >= 0

    def reason(self, index: int) -> Diagnostic:
        return self._reasons[int(self._fault[index])](index)
