"""What a progress bar is told while trials are simulated."""

from itertools import pairwise

from samples import FALLS, PARALLEL, changed

import trialspec
from trialspec.planning import methods
from trialspec.planning.progress import task
from trialspec.planning.simulate.simulation import Settings, simulate
from trialspec.planning.sweep.grid import sweep
from trialspec.planning.sweep.sensitivity import alternatives


def test_the_work_done_rises_to_the_work_in_all():
    calls = []
    settings = Settings(replicates=50, seed=1, workers=1)
    simulate(trialspec.parse(PARALLEL), settings, lambda *counts: calls.append(counts))
    assert calls == sorted(calls)
    assert calls[0][0] > 0
    assert calls[-1] == (50, 50)


def test_solving_by_simulation_counts_all_its_simulations_as_one_piece_of_work():
    calls = []
    trial = trialspec.parse(changed(FALLS, "effect: ?", "power: 80%"))
    methods.power(
        trial, method="simulation", replicates=500, seed=1, progress=lambda *n: calls.append(n)
    )
    done, totals = zip(*calls, strict=True)
    assert all(before < after for before, after in pairwise(done))
    assert done[-1] > 500
    assert set(totals) == {3500}


def test_a_report_by_simulation_counts_the_trials_of_its_other_assumptions():
    calls, trial = [], trialspec.parse(PARALLEL)
    result = methods.power(trial, method="simulation", replicates=100, seed=1)
    with task(0, lambda *counts: calls.append(counts)):
        found = alternatives(trial, result)
    assert calls == [(100 * n, 100 * len(found)) for n in range(1, len(found) + 1)]


def test_a_sweep_in_random_order_counts_each_scenario_as_it_is_done():
    calls, sizes = [], "size: [5, 10, 20, 30, 50, 90], in random order"
    with task(0, lambda *counts: calls.append(counts)):
        sweep(trialspec.parse(changed(FALLS, sizes, "vary icc: [0.05, 0.1, 0.2]")))
    assert calls == [(1, 3), (2, 3), (3, 3)]


def test_a_sweep_counts_its_scenarios():
    calls = []
    with task(0, lambda *counts: calls.append(counts)):
        sweep(trialspec.parse(changed(PARALLEL, "vary size: 1 to 30")))
    assert calls[-1] == (30, 30)
