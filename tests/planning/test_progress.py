"""What a progress bar is told while trials are simulated."""

from samples import PARALLEL

import trialspec
from trialspec.planning.simulate.simulation import Settings, simulate


def test_the_work_done_rises_to_the_work_in_all():
    calls = []
    settings = Settings(replicates=50, seed=1, workers=1)
    simulate(trialspec.parse(PARALLEL), settings, lambda *counts: calls.append(counts))
    assert calls == sorted(calls)
    assert calls[0][0] > 0
    assert calls[-1] == (50, 50)
