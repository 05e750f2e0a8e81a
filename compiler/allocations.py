"""Random allocations of clusters of known sizes, numbered so that each is the same on every run."""

import numpy as np

from trialspec.compiler.arrays import Array, Indices
from trialspec.core.choices import Sampling
from trialspec.dsl.trial import Trial

# The mean over 1,000 allocations of a small trial is good to about 0.001. Larger trials vary less.
_MOST, _FEWEST, _CLUSTERS_IN_ALL = 1000, 20, 24_000
# Clusters x periods^2, over all allocations. Up to 6 periods it takes none away.
_CELLS_WITH_DROPOUT = 900_000


def _most_allocations(clusters: int) -> int:
    return int(np.clip(_CLUSTERS_IN_ALL // clusters, _FEWEST, _MOST))


def allocation_count(trial: Trial) -> int:
    layout, most = trial.layout, _most_allocations(trial.layout.units)
    if trial.people.sampling is not Sampling.COHORT or not any(trial.losses.people):
        return most
    return min(most, max(_FEWEST, _CELLS_WITH_DROPOUT // (layout.units * layout.periods**2)))


def is_costly(trial: Trial) -> bool:
    """Whether it is in random order, and can afford fewer allocations than its clusters would get."""
    most = _most_allocations(trial.layout.units)
    return trial.people.in_random_order and allocation_count(trial) < most


def reallocated(sizes: Array, strata: Array, numbers: Array | Indices) -> Array:
    """Each cluster's sizes in these allocations, from 1. No cluster leaves its block or batch."""
    # RandomState's stream is frozen across releases of NumPy, and Generator's is not.
    draws = np.random.RandomState(0).random_sample((_most_allocations(len(sizes)), len(sizes)))
    shuffled = np.argsort(np.sort(strata) + draws[numbers.astype(np.intp) - 1], axis=1)
    # Sorting first makes the result independent of the listed order.
    ranked = sizes[np.lexsort((*sizes.T, strata))]
    allocated: Array = ranked[shuffled][:, np.argsort(strata, kind="stable").argsort()]
    return allocated
