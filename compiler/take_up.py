"""Take-up and contamination: a cell's mean is a mixture, on the outcome's own scale.

Its people are of three kinds. A share `contamination` get the whole intervention wherever they are,
a share 1 - `share` never get it, and the rest get their cell's dose.
"""

from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array, scenario
from trialspec.compiler.ir.families import IDENTITY, Function, Response
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.messages import Problem
from trialspec.dsl.trial import Trial


class Mixture(NamedTuple):
    response: Response
    share: Array  # (B,)
    contamination: Array  # (B,)
    by_time_at_risk: bool

    def shift(self, untreated: Array, own: Array, whole: Array) -> Array:
        """What a cell gains on the link scale, if its own dose adds `own` and a whole one `whole`.

        The three have the same axes, with the scenario first.
        """
        link, by_scenario = self.response.link, (-1, *[1] * (own.ndim - 1))
        share, always = (each.reshape(by_scenario) for each in (self.share, self.contamination))
        if link is IDENTITY:
            return (share - always) * own + always * whole

        def mixed(of: Function) -> Array:
            base = of(untreated)
            gains = [of(untreated + each) - base for each in (own, whole)]
            return base + (share - always) * gains[0] + always * gains[1]

        def events(log_hazard: Array) -> Array:
            return self.response.expected(link.inverse(log_hazard))

        if self.by_time_at_risk:
            # At a constant hazard, the time at risk is the events over the hazard.
            return np.log(mixed(events) / mixed(lambda at: events(at) / np.exp(at))) - untreated
        return link.forward(mixed(link.inverse)) - link.forward(link.inverse(untreated))

    def by_intention(self, untreated: Array, effect: Array) -> Array:
        """The effect by intention to treat, from that in those who get the intervention."""
        return self.shift(untreated, effect, effect) - self.shift(untreated, 0 * effect, effect)


def mixture_of(trial: Trial, scenarios: Scenarios, response: Response) -> Mixture | None:
    """None if everyone gets what they are allocated."""
    if (stated := trial.truth.take_up) is None:
        return None
    share, contamination = map(scenarios.of, stated.numbers)
    scenarios.faults.reject(
        contamination >= share,
        lambda at: Problem.CONTAMINATION.at(
            stated.contamination.span,
            contamination=100 * scenario(contamination, at),
            share=100 * scenario(share, at),
        ),
    )
    is_whole = np.all(share == 1) and not contamination.any()
    return None if is_whole else Mixture(response, share, contamination, stated.by_time_at_risk)
