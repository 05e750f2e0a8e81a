"""How far the formula is from simulation, and how well `power` warns of it: `make calibration`."""

import random
import statistics
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from typing import NamedTuple

from designs import designs, plain_design
from further_designs import further_design

import trialspec
from trialspec.backends.native import simulate as native
from trialspec.compiler.ir.model import Model

DESIGNS, SEED = 200, 2027
REPLICATES, FEWER_REPLICATES, COSTLY = 5000, 1500, 1000
HARMLESS, HARMFUL = 0.01, 0.04
WARNINGS = "simulation-differs", "check-inconclusive", "not-checked", "most-fits-fail"


class Outcome(NamedTuple):
    kind: str
    gap: float
    is_checked: bool
    is_warned: bool


def simulated_power(model: Model) -> float:
    """With another seed than the check's, and without the fits under the null hypothesis."""
    every = range(FEWER_REPLICATES if native.work(model)[0] > COSTLY else REPLICATES)
    size = native.chunk_size(model, len(every), 1)
    tallies = [
        native.simulate(model, SEED, every[n : n + size], with_null=False) for n in every[::size]
    ]
    return sum(each.rejected for each in tallies) / sum(each.fitted for each in tallies)


def outcome(text: str) -> Outcome | None:
    """None for a trial whose data cannot be drawn."""
    trial = trialspec.parse(text)
    try:
        result = trialspec.power(trial)
        simulated = simulated_power(result.model)
    except trialspec.SpecError:
        return None
    kind = result.trial.outcome.kind
    kind = kind if kind == "continuous" else f"{kind}, {result.outcome_model}"
    is_warned = any(each.code in WARNINGS for each in result.diagnostics)
    gap = abs(simulated - result.power)
    if gap > HARMFUL and not is_warned:
        print(f"Missed: {result.power:.3f} for {simulated:.3f}\n{text}", file=sys.stderr)
    return Outcome(kind, gap, result.check is not None, is_warned)


def row(name: str, found: list[Outcome]) -> str:
    harmful = [each.is_warned for each in found if each.gap > HARMFUL]
    harmless = [each.is_warned for each in found if each.gap < HARMLESS]
    gaps = [each.gap for each in found]
    cells = (
        f"{name} | {len(found)} | {statistics.median(gaps):.3f} | {max(gaps):.3f}",
        f"{sum(each.is_checked for each in found)} | {sum(harmful)} of {len(harmful)}",
        f"{sum(harmless)} of {len(harmless)}",
    )
    return f"| {' | '.join(cells)} |"


def outcomes(make: Callable[[random.Random], str]) -> list[Outcome]:
    with ProcessPoolExecutor() as pool:
        drawn = filter(None, pool.map(outcome, islice(designs(make, SEED), DESIGNS + 4)))
        return list(islice(drawn, DESIGNS))


def main() -> None:
    warned = f"Warned, gap over {HARMFUL} | Warned, gap under {HARMLESS}"
    for name, make in (("Plain", plain_design), ("Further", further_design)):
        found = outcomes(make)
        print(f"| {name} designs | Number | Median gap | Largest | Checked | {warned} |")
        print("|---|--:|--:|--:|--:|--:|--:|")
        for kind in sorted({each.kind for each in found}):
            print(row(kind, [each for each in found if each.kind == kind]))
        print(row("All", found), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
