"""Trials near one that was planned by simulation, simulated with its seed and fewer replicates."""

import math
from collections.abc import Callable

from trialspec.dsl.trial import Trial
from trialspec.planning.batch import AS_WRITTEN, Batch, targeted_power
from trialspec.planning.result import Simulation
from trialspec.planning.simulate.by_simulation import corrected_target
from trialspec.planning.simulate.simulation import Settings, simulated_power
from trialspec.planning.study import rule_applied

# A report has about thirty such trials, which then cost as much as solving for `?` did.
_SHARE = 0.2
_FEWEST = 500


class Around:
    def __init__(self, plan: Simulation) -> None:
        self.plan = plan
        self.replicates = max(math.ceil(_SHARE * plan.replicates), min(plan.replicates, _FEWEST))

    def power(self, trial: Trial) -> float:
        """That which must reach the target. NaN if there is none."""
        if math.isnan(targeted_power(trial)):
            return math.nan
        powers = [self._of_one_model(each.without_looks) for each in trial.primaries]
        return math.nan if any(map(math.isnan, powers)) else rule_applied(trial, powers)

    def _of_one_model(self, trial: Trial) -> float:
        """Of the targeted test that the formula finds weakest."""
        weakest = Batch(trial, AS_WRITTEN).powers(AS_WRITTEN, trial.targeted)[0].argmin()
        settings = Settings(self.replicates, self.plan.seed, self.plan.backend)
        return simulated_power(trial, trial.targeted[weakest], settings)

    def needed(
        self, target: float, solve_for: Callable[[float], float], at: Callable[[float], Trial]
    ) -> float:
        """The formula's solution, corrected by a simulation near it. NaN if there is none."""
        near = solve_for(corrected_target(target, self.plan.calculated_power, self.plan.power))
        if math.isnan(near) or math.isnan(simulated := self.power(trial := at(near))):
            return math.nan
        return solve_for(corrected_target(target, targeted_power(trial), simulated))
