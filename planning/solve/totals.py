"""What a size that is shared out asks of a search for `?`."""

import numpy as np

from trialspec.compiler.arrays import Array
from trialspec.compiler.scenarios import Scenarios
from trialspec.core import limits
from trialspec.dsl.trial import UNKNOWN, People
from trialspec.planning.batch import Values


def step(people: People, scenarios: Scenarios) -> Array:
    """What an unknown total must be a multiple of, for every size to be whole."""
    if people.basis is None or people.basis.time:
        return np.ones(1)
    cells = [share.inputs[1] for share in people.shares if UNKNOWN in share.keys]
    multiple = np.ones(1, np.int64)
    # A sweep refuses a count that is not whole before it comes here.
    for column in np.unique(scenarios.of_each(cells), axis=1).T if cells else ():
        multiple = np.minimum(np.lcm(multiple, column.astype(np.int64)), limits.PEOPLE)
    return 1.0 * multiple


def most_count(people: People, others: Values) -> Array:
    """The largest unknown count of clusters, blocks or subclusters that leaves no size under 1."""
    shares = [share for share in people.shares if UNKNOWN not in share.keys]
    if people.basis is None or not shares:
        return np.full(1, np.inf)
    written = Scenarios(others).of_each([share.inputs[0] for share in shares])
    written = written * float(people.basis.period)
    # The cells are linear in the count.
    at_none, at_one = (
        Scenarios({**others, UNKNOWN: np.full(1, count)}).of_each([n.inputs[1] for n in shares])
        for count in (0.0, 1.0)
    )
    grows = at_one > at_none
    room = (written - at_none) // np.where(grows, at_one - at_none, 1)
    most: Array = np.where(grows, room, np.inf).min(axis=1)
    return most
