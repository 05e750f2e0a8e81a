"""Random trials that mix every feature, described without any of trialspec's code."""

from dataclasses import dataclass, field

COUNTING_RULES = ["clusters", "containment", "cluster-periods", "residual", "normal"]
SMALL_SAMPLE_RULES = ["satterthwaite", "kenward-roger"]


@dataclass
class Design:
    # For each sequence and period: None, or a condition (0 is control) and its dose.
    patterns: list
    counts: list
    # For each cluster and period.
    sizes: list
    churn: float | None
    kind: str
    link: str
    control: float
    # On the link scale, for each condition but control.
    effects: list
    trend: list
    statement: str
    numbers: dict
    time: str
    rule: str
    alpha: float
    one_sided: bool
    files: dict = field(default_factory=dict)
    # `counts` are for one block of one batch. 0 means that the trial has none of these.
    blocks: int = 0
    blocks_fixed: bool = False
    batches: int = 0
    every: int = 0
    time_shared: bool = False
    subclusters: int = 0
    new_subclusters: bool = False
    # The share of a cohort that is gone by each period, or of each cell that gives no outcome.
    attrition: list | float = 0
    r2: dict = field(default_factory=dict)
    # Each effect is `constant`, a `slope`, or times a factor for each exposure time.
    course: str | list = "constant"
    # Nothing, `constant`, or the first and the last exposure time that are tested.
    estimand: str | tuple = ""
    take_up: float = 1
    contamination: float = 0

    def times(self, pattern):
        """For each period: the periods since its condition was first seen, and since the last other."""
        found, seen = [], [t for t, cell in enumerate(pattern) if cell]
        for now, cell in enumerate(pattern):
            others = [t for t in seen if t < now and cell and pattern[t][0] != cell[0]]
            first = min((t for t in seen if t > max(others, default=-1)), default=0)
            found.append((now - first + 1, now - max(others, default=first - 1)))
        return found

    def effect_text(self, condition):
        measure = {"identity": "", "logit": "odds ratio ", "log": "rate ratio "}[self.link]

        def value(factor):
            effect = factor * self.effects[condition - 1]
            return 2.718281828459045**effect if measure else effect

        if not isinstance(self.course, list):
            return f"{'slope ' * (self.course == 'slope')}{measure}{value(1)!r}"
        longest = max(
            times[0]
            for pattern in self.patterns
            for cell, times in zip(pattern, self.times(pattern), strict=True)
            if cell and cell[0] == condition
        )
        return f"{measure}{[value(each) for each in self.course[:longest]]} by exposure"

    def estimand_text(self):
        if isinstance(self.estimand, str):
            return self.estimand and ", constant effect"
        first, last = self.estimand
        return f", at exposure {last}" if first == last else f", over exposures {first} to {last}"

    def levels(self):
        lines = [f"blocks: {self.blocks}"] if self.blocks else []
        if self.batches:
            lines.append(f"batches: {self.batches}, every {self.every} periods")
        if self.subclusters:
            new = ", new each period" if self.new_subclusters else ""
            lines.append(f"subclusters: {self.subclusters}{new}")
        if self.attrition:
            lines.append(f"attrition: {self.attrition}")
        lines += [f"take-up: {self.take_up}"] * (self.take_up < 1)
        lines += [f"contamination: {self.contamination}"] * (self.contamination > 0)
        if self.r2:
            lines.append(
                "covariates: " + ", ".join(f"{name} r2 {x}" for name, x in self.r2.items())
            )
        return lines

    def text(self):
        def symbol(cell):
            return "." if cell is None else "other" if cell[0] == 2 else str(cell[1])

        mean = {"continuous": "mean", "binary": "risk", "count": "rate"}[self.kind]
        spread = ", sd 2" if self.kind == "continuous" and self.statement == "correlation" else ""
        sampling = {None: "cross-sectional", 0: "cohort"}.get(self.churn)
        self.files["sizes.csv"] = "".join(
            f"c{n}," + ",".join(map(str, r)) + "\n" for n, r in enumerate(self.sizes)
        )
        lines = [
            *(
                f"sequence s{n}: {count * (self.blocks or 1) * (self.batches or 1)} clusters, "
                f"pattern [{', '.join(map(symbol, pattern))}]"
                for n, (count, pattern) in enumerate(zip(self.counts, self.patterns, strict=True))
            ),
            f"sampling: {sampling or f'open cohort, churn {self.churn}'}",
            'size: from "sizes.csv"',
            f"outcome: {self.kind}, {mean} {self.control}{spread}",
            *(
                f"effect {name}: {self.effect_text(n)}"
                for n, name in enumerate(("intervention", "other")[: len(self.effects)], 1)
            ),
            f"trend: {self.trend}",
            f"{self.statement}: " + ", ".join(f"{name} {x}" for name, x in self.numbers.items()),
            f"analysis: time {self.time}, df {self.rule}, alpha {self.alpha}"
            + self.estimand_text()
            + (", one-sided" if self.one_sided else "")
            + (", blocks fixed" if self.blocks_fixed else "")
            + (", time shared" if self.time_shared else ""),
            *self.levels(),
        ]
        return "\n".join(lines) + "\n"

    def saved(self, folder):
        (folder / "random.trial").write_text(self.text())
        for name, content in self.files.items():
            (folder / name).write_text(content)
        return folder / "random.trial"


def _patterns(random, periods, conditions):
    # The first sequences keep every period observed and every effect estimable.
    patterns = [[(0, 0)] * periods]
    patterns += [[(0, 0)] + [(n, 1)] * (periods - 1) for n in range(1, conditions + 1)]
    cells = [(0, 0), (1, 1), (1, 0.5), None, (conditions, 1)]
    for _ in range(random.randint(0, 2)):
        pattern = [random.choice(cells) for _ in range(periods)]
        patterns.append(pattern if any(pattern) else [(1, 1)] * periods)
    return patterns


def _numbers(random, statement, kind, followed, periods):
    def some(*values):
        return random.choice(values)

    if statement == "correlation":
        numbers = {"icc": some(0, 0.02, 0.1, 0.3), "cac": some(1, 0.7, 0.3)}
        numbers |= {"iac": some(0, 0.3, 0.6)} if followed else {}
    else:
        unit = 1 if kind == "continuous" else 0.2
        numbers = {"cluster": some(0.1, 0.5) * unit, "cluster-period": some(0, 0.2) * unit}
        numbers |= {"person": some(0.4, 1) * unit} if followed else {}
        numbers |= {"residual": some(0.5, 2)} if kind == "continuous" else {}
        if some(True, False):
            numbers |= {"treatment": 0.15 * unit, "treatment correlation": some(0, 0.3, -0.4)}
    if periods > 2:
        numbers |= some({}, {}, {"decay": 0.7})
        numbers |= some({}, {}, {"person decay": 0.8}) if followed else {}
    return numbers


def random_design(random, kinds=("continuous", "continuous", "continuous", "binary", "count")):
    periods, conditions = random.randint(2, 4), random.choice([1, 1, 2])
    patterns = _patterns(random, periods, conditions)
    counts = [random.randint(2, 4) for _ in patterns]
    churn, kind = random.choice([None, None, 0, 0, 0.4]), random.choice(kinds)
    sizes, usual = [], random.choice([None, 3])
    for count, pattern in zip(counts, patterns, strict=True):
        for _ in range(count):
            own = usual or random.randint(1, 5)
            vary = churn is None and not usual
            sizes.append(
                [(random.randint(1, 5) if vary else own) if cell else 0 for cell in pattern]
            )
    statement = random.choice(["correlation", "components"])
    link = {"continuous": "identity", "binary": "logit", "count": "log"}[kind]
    return Design(
        patterns=patterns,
        counts=counts,
        sizes=sizes,
        churn=churn,
        kind=kind,
        link=link,
        control=0.3,
        effects=[random.choice([-1.2, 0.5, 0.9]) for _ in range(conditions)],
        trend=[0, *(random.choice([0, 0.1, -0.2]) for _ in range(periods - 1))],
        statement=statement,
        numbers=_numbers(random, statement, kind, churn is not None, periods),
        time=random.choice(["categorical", "categorical", "linear", "none"]),
        rule=random.choice(
            COUNTING_RULES + SMALL_SAMPLE_RULES[: 2 if kind == "continuous" else 1] * 4
        ),
        alpha=random.choice([0.05, 0.01]),
        one_sided=conditions == 1 and random.choice([False, False, True]),
    )


def random_design_with_levels(random, kinds=("continuous", "continuous", "binary", "count")):
    """Also blocks, batches, subclusters, attrition and covariates, in a trial that stays small."""

    def some(*values):
        return random.choice(values)

    design = random_design(random, kinds)
    periods, numbers, cohort = len(design.trend), design.numbers, design.churn == 0
    design.counts = [some(1, 2) if n else 2 for n in range(len(design.counts))]
    design.blocks, design.subclusters, design.batches = some(0, 2, 3), some(0, 0, 2), some(0, 0, 2)
    design.blocks_fixed = bool(design.blocks) and some(False, False, True)
    design.new_subclusters = bool(design.subclusters) and design.churn is None and some(False, True)
    if design.batches:
        design.every, design.time_shared = some(0, 1, 2), some(False, True)
        design.trend += [some(0, 0.1) for _ in range(design.every)]
    if some(False, True):
        design.attrition = sorted(some(0, 0, 0.5) for _ in range(periods)) if cohort else 0.5
    usual = some(None, 2)
    design.sizes = []
    for _ in range(design.batches or 1):
        for count, pattern in zip(design.counts, design.patterns, strict=True):
            for _ in range(count * (design.blocks or 1)):
                own = usual or (some(2, 4) if design.attrition else some(1, 2, 3))
                falling = cohort and not usual and not design.attrition and some(False, True)
                sizes = [max(1, own - t) if falling else own for t in range(periods)]
                design.sizes.append(
                    [n if cell else 0 for n, cell in zip(sizes, pattern, strict=True)]
                )
    if design.statement == "correlation":
        icc = numbers["icc"]
        if design.blocks:
            numbers["block icc"] = some(0, 0.5, 1) * icc * numbers["cac"]
        if design.subclusters:
            del numbers["icc"]
            numbers |= {"within-subcluster icc": icc + 0.1, "between-subcluster icc": icc}
            numbers |= {} if design.new_subclusters else some({}, {"subcluster cac": 0.5})
    else:
        numbers |= {"block": 0.1, "block treatment": some(0, 0.05)} if design.blocks else {}
        numbers |= (
            {"subcluster": 0.06, "subcluster-period": some(0, 0.03)} if design.subclusters else {}
        )
    if design.kind == "continuous" and some(False, True):
        design.r2 = {"person": 0.4} | ({"subcluster": 0.3} if design.subclusters else {})
        alike = usual and all(map(all, design.patterns)) and "treatment" not in numbers
        if alike or design.rule in ("clusters", "cluster-periods", "residual", "normal"):
            design.r2["cluster"] = 0.5
    return design


def random_design_with_estimands(random, kinds=("continuous", "continuous", "binary", "count")):
    """Also effects that change, a choice of what is tested, take-up and random slopes."""

    def some(*values):
        return random.choice(values)

    design = some(random_design, random_design_with_levels)(random, kinds)
    periods, numbers = len(design.patterns[0]), design.numbers
    design.course = some("constant", "slope", [0.3, 1, 1.2, 0.8])
    if design.course == "slope":
        design.effects = [each / 2 for each in design.effects]
    times = sorted(random.randint(1, periods - 1) for _ in range(2))
    design.estimand = some("", "constant", (*times,), (times[1], times[1]))
    design.take_up = some(1, 0.7)
    are_arms = len(design.patterns) == 2 and design.time == "categorical"
    if len(design.effects) == 1 and (design.course == "constant" or are_arms):
        design.contamination = some(0, 0.15, 0.15)
    levels = {
        "cluster": True,
        "subcluster": design.subclusters and not design.new_subclusters,
        "person": design.churn == 0 and periods > 2,
    }
    for level in (each for each in levels if levels[each] and design.statement == "components"):
        if some(True, True, False):
            numbers |= {f"{level} slope": 0.03, f"{level} slope correlation": some(0, -0.3)}
            design.r2.pop("cluster", None)
    return design


EVERY_KIND = [random_design, random_design_with_levels, random_design_with_estimands]
