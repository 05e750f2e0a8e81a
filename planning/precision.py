"""Half-widths on the outcome's own scale: a difference, or for a ratio a factor."""

import numpy as np

from trialspec.compiler.arrays import Array
from trialspec.compiler.scenarios import Scenarios
from trialspec.compiler.variances import total_sd
from trialspec.dsl.trial import Trial

# With hardly any information a factor would overflow.
_LARGEST_LOG = 700.0


def as_reported(trial: Trial, on_the_link: Array) -> Array:
    if trial.outcome.link == "identity":
        return on_the_link
    return np.exp(np.minimum(on_the_link, _LARGEST_LOG))


def widest_allowed(trial: Trial, scenarios: Scenarios | None = None) -> Array:
    """By the target. It is infinite where there is none."""
    if (stated := trial.half_width) is None:
        return np.full(1, np.inf)
    scenarios = scenarios or Scenarios()
    return scenarios.of(stated.value) * (total_sd(trial, scenarios) if stated.is_in_sds else 1)


def share_of_allowed(trial: Trial, half_width: float) -> float:
    """On the link scale, so that outcomes can be compared."""
    pair = np.append(half_width, widest_allowed(trial))
    own, allowed = pair if trial.outcome.link == "identity" else np.log(pair)
    return float(own / allowed)
