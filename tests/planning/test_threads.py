"""Threads that simulate never wait for each other."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from samples import FALLS, changed

import trialspec
from trialspec.core.caching import cached_property


def test_two_threads_can_be_inside_one_cached_property():
    both = Barrier(2, timeout=10)

    class Waiting:
        @cached_property
        def place(self):
            return both.wait()

    instances = Waiting(), Waiting()
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda each: each.place, instances)) == [0, 1]
    assert sorted(each.place for each in instances) == [0, 1]


def test_many_workers_finish_a_cohort_with_dropout_and_agree_with_one():
    text = changed(FALLS, "steps: 8 x 3 clusters", "attrition: 30%", "effect: 1")
    code = f"import trialspec as t; print(t.simulate(t.parse({text!r}), 1000, 1, workers=8).power)"
    # A process of its own, as deadlocked threads cannot be stopped.
    printed = subprocess.check_output(
        [sys.executable, "-c", code], timeout=120, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    )
    assert float(printed) == trialspec.simulate(trialspec.parse(text), 1000, 1, workers=1).power
