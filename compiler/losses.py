"""Lower attrition: from those who are recruited to those who are expected to be analysed."""

from dataclasses import replace

import numpy as np

from trialspec.compiler.arrays import Array, collapsed, stacked
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.schedule import Schedule
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import Dropout, Sampling
from trialspec.dsl.trial import Attrition, Sequence, Trial


def analysed_groups(
    trial: Trial, scenarios: Scenarios, schedule: Schedule, recruited: Groups
) -> Groups:
    losses, sequence = trial.losses, schedule.stated[recruited.sequence]
    if not losses:
        return recruited
    pairs = zip(losses.people, trial.layout.sequences, strict=True)
    staying = stacked([retained(trial, scenarios, *pair) for pair in pairs])
    kept = stacked([1 - scenarios.of(share) if share else np.ones(1) for share in losses.clusters])
    sizes = collapsed(recruited.sizes * staying[:, sequence])
    return replace(recruited, counts=recruited.counts * kept[:, sequence], sizes=sizes)


def retained(
    trial: Trial, scenarios: Scenarios, attrition: Attrition | None, sequence: Sequence
) -> Array:
    """The share of a sequence's people who give an outcome in each period: (B, T)."""
    everyone = np.ones((1, len(sequence.cells)))
    if attrition is None:
        return everyone
    staying = 1 - stacked([scenarios.of(share) for share in attrition.shares])
    if (
        attrition.form is Dropout.BY_PERIOD
        or trial.people.sampling is not Sampling.COHORT
        or everyone.size == 1
    ):
        return staying * everyone
    seen = np.flatnonzero([cell is not None for cell in sequence.cells])
    elapsed = np.maximum(np.arange(everyone.size) - seen[0], 0)
    periods_for_the_share = max(seen[-1] - seen[0], 1) if attrition.form is Dropout.OVERALL else 1
    left: Array = staying ** (elapsed / periods_for_the_share)
    return left
