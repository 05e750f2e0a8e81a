"""Every speed claim, as a ratio to a peer in the same run on one core: `make benchmark`."""

import statistics
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from browsing import seconds_for_edits
from measure import allocated, in_r, process, resident, seconds

import trialspec

COMMAND = str(Path(sys.executable).with_name("trialspec"))
IMPORTS = [sys.executable, "-c", "import numpy, scipy.special, lark"]
TRIALS = {
    path.stem: path.read_text()
    for path in sorted(Path(__file__).with_name("trials").glob("*.trial"))
}
# What fits each of those that are simulated, and how many times faster a replicate must be.
PEERS = {
    "wedge-cv": ("an lmerTest fit", 200),
    "wedge-cv-decay": ("an lmerTest fit without the decay", 100),
    "cohort-dropout": ("an lmerTest fit", 100),
    "long-cohort-dropout": ("an lmerTest fit", 100),
    "visits-dropout": ("an lmerTest fit", 100),
    "long-binary-conditional": ("a glmer fit", 100),
    "binary-cohort": ("a glmer fit", 100),
    "long-binary-marginal": ("a geepack fit of a fifth of the people, without the decay", 100),
}
FALLS = (Path(__file__).parents[1] / "examples" / "falls.trial").read_text()
REST = "sampling: cross-sectional\noutcome: continuous, sd 1\neffect: 0.15\n"
WEDGE = f"steps: 4 x 6 clusters\nsize: 100\ncorrelation: icc 0.05, cac 0.8\n{REST}"
BINARY = """steps: 4 x 3 clusters
sampling: cross-sectional
size: 50
outcome: binary, risk 0.3
effect: odds ratio 0.65
"""
BINARY_WEDGES = {
    "glmer": f"{BINARY}components: cluster 0.1, cluster-period 0.03\n",
    "geepack": f"{BINARY}correlation: icc 0.03, cac 0.8\n",
}
PRACTICES = """arm usual: ? practices
arm new: ? practices
size: 50, cv 0.6
attrition: 10%
outcome: binary, risk 20%
effect: to 15%
icc: 0.02
power: 90%
"""
GRID = "vary icc: 0.002 to 0.2 by 0.002\nvary size: 1 to {}\n"
UNITS = {"s": ((1, "s"), (1e-3, "ms"), (1e-6, "µs")), "B": ((1e6, "MB"), (1e3, "kB"))}


class Row(NamedTuple):
    work: str
    ours: float
    peer: str
    theirs: float
    # How many times faster it must be; or, below 0, how many times the peer it may take.
    target: float
    unit: str = "s"

    @property
    def met(self) -> bool:
        return self.theirs / self.ours >= (self.target if self.target > 0 else -1 / self.target)

    def __str__(self) -> str:
        if self.target > 0:
            ratio = f"{self.theirs / self.ours:,.{1 if self.target < 10 else 0}f} times faster"
        else:
            ratio = f"{self.ours / self.theirs:.2f} times as much"
        target = f"{'at least' if self.target > 0 else 'at most'} {abs(self.target):,}"
        cells = self.work, self._shown(self.ours), self.peer, self._shown(self.theirs), ratio
        return f"| {' | '.join(cells)} | {target}{'' if self.met else ' (MISSED)'} |"

    def _shown(self, value: float) -> str:
        size, name = next(unit for unit in UNITS[self.unit] if value >= unit[0] or unit[0] == 1e-6)
        return f"{value / size:,.{1 if value / size < 100 else 0}f} {name}"


def power(text: str) -> None:
    trialspec.power(trialspec.parse(text), check=False)


def scaling(work: str, large: str, peer: str, small: str, most: float) -> Iterator[Row]:
    jobs = partial(power, large), partial(power, small)
    ours, theirs = seconds(*jobs, rounds=9 if most > 2 else 101)
    yield Row(f"{work}: time", ours, peer, theirs, -most)
    yield Row(f"{work}: memory", allocated(jobs[0]), peer, allocated(jobs[1]), -most, "B")


def unequal(clusters: int) -> str:
    sizes = f"size: {list(range(10, 10 + clusters))}\ncorrelation: icc 0.05, decay 0.8\n"
    return f"steps: 20 x {clusters // 20} clusters\n{sizes}{REST}"


def one_answer(held: float) -> Iterator[Row]:
    whole = partial(process, [COMMAND, "power", "-"], WEDGE)
    ours, theirs = seconds(whole, partial(process, IMPORTS), rounds=21)
    yield Row("A whole `trialspec power`", ours, "importing NumPy, SciPy and Lark", theirs, -1.5)
    risky = (trialspec.parse(text) for text in (FALLS, *BINARY_WEDGES.values()))
    slowest = max(seconds(*(partial(trialspec.power, trial) for trial in risky), rounds=3))
    yield Row("The slowest of three self-checks", slowest, "those imports", theirs, -2)
    large, small = (FALLS.replace("size: 5", f"size: {size}") for size in (1_000_000, 10))
    yield from scaling("Clusters of 1,000,000", large, "clusters of 10", small, 1.2)
    (ours,) = seconds(partial(power, unequal(200)))
    yield Row("200 unequal clusters, 21 periods, decay", ours, "a held lme4 fit", held, 1)
    yield from scaling("2,000 such clusters", unequal(2000), "200", unequal(200), 11)


def comparison(_: float) -> Iterator[Row]:
    asked = f"{PRACTICES}reported: 300 practices"
    for work, text, most in (
        ("`compare`", PRACTICES, 1.5),
        ("`compare`, with a figure that nothing explains", asked, 2.5),
    ):
        jobs = (partial(process, [COMMAND, name, "-"], text) for name in ("compare", "power"))
        ours, theirs = seconds(*jobs, rounds=9)
        yield Row(f"A whole {work}", ours, "`power` of that trial", theirs, -most)


def levels(_: float) -> Iterator[Row]:
    nested = FALLS.replace("icc 0.1", "within-subcluster icc 0.1, between-subcluster icc 0.05")
    many, few = (f"{nested}subclusters: {count}" for count in (10_000, 2))
    yield from scaling("10,000 subclusters", many, "2", few, 1.2)
    blocked = FALLS.replace("3 clusters", "3 clusters per block").replace(
        "iac 0.6", "iac 0.6, block icc 0.02"
    )
    many, few = (f"{blocked}blocks: {count}" for count in (10_000, 2))
    yield from scaling("10,000 alike blocks", many, "2", few, 1.2)
    cohort = FALLS.replace("2 x 3", "19 x 3").replace("size: 5", "size: 50")
    ours, theirs = seconds(partial(power, f"{cohort}attrition: 30%"), partial(power, cohort))
    yield Row("A cohort with dropout over 20 periods", ours, "one without", theirs, -25)


def validation(_: float) -> Iterator[Row]:
    arms = "arm a: 30 clusters\narm b: 30 clusters\nsize: 500\ncorrelation: icc 0.01\n"
    binary = WEDGE.replace("continuous, sd 1", "binary, risk 0.1").replace("0.15", "odds ratio 0.9")
    cohort = (
        FALLS.replace("2 x 3", "8 x 4")
        .replace("size: 5", "size: 300")
        .replace("cac 0.4", "decay 0.9")
    )
    trials = {
        "a wedge of 21,600": WEDGE.replace("4 x 6", "5 x 6").replace("100", "120"),
        "60 clusters of 500": arms + REST,
        "a binary wedge of 240,000": binary.replace("100", "2000"),
        "a cohort of 86,400, with decay": cohort,
    }
    jobs = (
        partial(process, [COMMAND, "validate", "-"], text) for text in (FALLS, *trials.values())
    )
    falls, *others = seconds(*jobs, rounds=1)
    for name, ours in zip(trials, others, strict=True):
        yield Row(f"`validate` of {name}", ours, "that of falls.trial", falls, -20)
    peak = max(resident(["validate", "-"], text) for text in trials.values())
    yield Row("The largest peak memory of those four", peak, "the budget", 1e9, -1, "B")


def many_answers(held: float) -> Iterator[Row]:
    for rule, target in (("clusters", 5000), ("satterthwaite", 1500)):
        trial = trialspec.parse(f"{WEDGE}analysis: df {rule}\n{GRID.format(100)}")
        (ours,) = seconds(partial(trialspec.sweep, trial))
        yield Row(
            f"A scenario of a sweep, `df {rule}`", ours / 10_000, "a held lme4 fit", held, target
        )
    for name, text, peer, target in (
        ("example 7", FALLS, "example7", 200),
        ("large wedge", WEDGE, "wedge", 1000),
    ):
        job = partial(trialspec.simulate, trialspec.parse(text), 10_000, 1, workers=1)
        (ours,) = seconds(job, rounds=3)
        yield Row(
            f"A simulated replicate, {name}", ours / 10_000, "an lmerTest fit", in_r(peer), target
        )
    peak = resident(["sweep", "-"], WEDGE + GRID.format(10_000))
    yield Row("A million scenarios: peak memory", peak, "the budget", 1e9, -1, "B")
    peak = resident(["simulate", "-", "--replicates", "1000000"], WEDGE)
    yield Row("A million replicates: peak memory", peak, "the budget", 1e9, -1, "B")


def binary_simulation(_: float) -> Iterator[Row]:
    for peer, text in BINARY_WEDGES.items():
        (ours,) = seconds(
            partial(trialspec.simulate, trialspec.parse(text), 2000, 1, workers=1), rounds=3
        )
        # A replicate is two fits, with the effect and without it.
        yield Row("A simulated fit, binary wedge", ours / 4000, f"a {peer} fit", in_r(peer), 200)
    text = BINARY_WEDGES["glmer"]
    solve = partial(
        trialspec.power,
        trialspec.parse(text.replace("50", "?") + "power: 80%"),
        method="simulation",
        seed=1,
        workers=1,
    )
    once = partial(trialspec.simulate, trialspec.parse(text), 10_000, 1, workers=1)
    ours, theirs = seconds(solve, once, rounds=1)
    yield Row("Solving for its size by simulation", ours, "10,000 replicates", theirs, -10)
    many, few = (resident(["simulate", "-", "--replicates", n], text) for n in ("20000", "2000"))
    yield Row("20,000 of its replicates: peak memory", many, "2,000", few, -1.2, "B")


def replicate(text: str) -> float:
    job = partial(trialspec.simulate, trialspec.parse(text), 1000, 1, workers=1)
    return seconds(job, rounds=3)[0] / 1000


def real_trials(_: float) -> Iterator[Row]:
    for name, (peer, target) in PEERS.items():
        yield Row(f"A replicate of `{name}`", replicate(TRIALS[name]), peer, in_r(name), target)
    short = TRIALS["cohort-dropout"]
    ours, theirs = map(replicate, (short.replace("4 x 6", "12 x 2"), short))
    yield Row("A replicate of `cohort-dropout` in 12 steps", ours, "its 4 steps", theirs, -10)
    whole = partial(process, [COMMAND, "power", "-"], TRIALS["random-order-dropout"])
    ours, theirs = seconds(whole, partial(process, IMPORTS))
    yield Row("A whole `power` of `random-order-dropout`", ours, "the imports", theirs, -3)
    peak = resident(["power", "-"], TRIALS["blocks-batches-dropout"])
    yield Row("`power` of `blocks-batches-dropout`: peak memory", peak, "the budget", 1e9, -1, "B")


def reports(_: float) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        command = [COMMAND, "report", "-", "-o", f"{folder}/report.html"]
        jobs = (partial(process, command, text) for text in (FALLS, *TRIALS.values()))
        falls, *others = seconds(*jobs, rounds=7)
    ours, name = max(zip(others, TRIALS, strict=True))
    yield Row(f"The slowest of their ten reports, `{name}`", ours, "that of falls.trial", falls, -2)


def web_page(_: float) -> Iterator[Row]:
    ours = statistics.median(seconds_for_edits(COMMAND, WEDGE))
    (theirs,) = seconds(partial(process, [COMMAND, "power", "-"], WEDGE))
    yield Row(
        "From an edit on the page to the new power", ours, "a whole `trialspec power`", theirs, -0.5
    )


def main() -> int:
    print("| Work | Takes | Against | Which takes | Ratio | Target |\n|---|--:|---|--:|---|---|")
    met, held = True, in_r("held")
    groups = one_answer, comparison, levels, validation, many_answers, binary_simulation
    groups += real_trials, reports, web_page
    for group in (each for each in groups if each.__name__ in sys.argv or not sys.argv[1:]):
        for row in group(held):
            print(row, flush=True)
            met &= row.met
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
