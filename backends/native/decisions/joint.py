"""The chance that all the primary outcomes are significant, or that any is."""

from collections.abc import Sequence

import numpy as np

from trialspec.backends.native.decisions.drift import rejection
from trialspec.backends.native.decisions.estimates import correlations_of
from trialspec.backends.native.decisions.normal import Events, chance_of_all
from trialspec.backends.native.formula.evaluate import Answers
from trialspec.compiler.arrays import Array, joined
from trialspec.compiler.ir.study import Study
from trialspec.core.choices import Rule


@np.errstate(all="ignore")
def joint_power(study: Study, answers: Sequence[Answers]) -> tuple[Array, Array]:
    """From each primary outcome's own answers. It comes with the correlations of their estimates."""
    members = study.primaries
    each = [rejection(m.model, m.test, own) for m, own in zip(members, answers, strict=True)]
    low, high, is_outside = zip(*each, strict=True)
    events = Events(joined([*low]), joined([*high]), np.concatenate(is_outside))
    correlations = correlations_of(members, study.correlation)
    if study.rule is Rule.ALL:
        power = chance_of_all(events, correlations)
    else:
        power = 1 - chance_of_all(events.opposite, correlations)
    has_failed = np.any([member.model.faults.failed for member in members], axis=0)
    return np.where(has_failed, np.nan, power), correlations
