"""What the grammar's words mean, but for its numbers, which core/quantities.py describes."""

import re
from typing import NamedTuple

from trialspec.core.choices import DAYS, OutcomeKind


def without_numbers(text: str) -> str:
    """With N for what nobody should copy."""
    return re.sub(r"(?<![a-z])[0-9][0-9.]*%?", "N", re.sub(r"\[.*?\]", "[...]", text))


class Word(NamedTuple):
    help: str
    # A whole statement, or an item's value. It is only ever shown.
    example: str = ""
    synonyms: str = ""
    # As for a `Quantity`.
    needs: str = ""

    @property
    def without_numbers(self) -> str:
        return without_numbers(self.example)


POINTS = "percentage points"

# fmt: off
STATEMENTS = {
    "trial": Word("The trial's title.", 'trial: "Falls prevention"', "title"),
    "arm": Word("A parallel arm. The first is the control.", "arm usual: 6 clusters"),
    "steps": Word("A stepped wedge: the clusters that cross over at each step.", "steps: 4 x 6 clusters"),
    "sequence": Word("One row of any layout.", "sequence AB: 3 clusters, pattern [0, 1]"),
    "sequences": Word("The layout, from a CSV file or a workbook. With a count, each row is a sequence "
        "of that many.", 'sequences: from "design.csv"'),
    "periods": Word("The periods of a trial with arms or steps, and how long a period lasts.",
        "periods: 1 baseline, 1 follow-up"),
    "batches": Word("The layout is run again with other clusters.", "batches: 2, every 3 periods"),
    "blocks": Word("Strata, sites or matched pairs. Each holds an equal share of every sequence.",
        "blocks: 8"),
    "subclusters": Word("Groups within each cluster, such as wards. `size` is then for one of them.",
        "subclusters: 4"),
    "sampling": Word("Whether the same people are measured in each period.", "sampling: cross-sectional"),
    "size": Word("The people measured in one cluster in one period.", "size: 20"),
    "attrition": Word("Those who are recruited but not analysed. Losses are at random.", "attrition: 15%"),
    "outcome": Word("The kind of outcome, its spread, and its value under control.",
        "outcome: continuous, sd 5", "primary outcome, endpoint"),
    "person-time": Word("One person's time at risk in one period.", "person-time: 16 months"),
    "effect": Word("The effect to detect. With several conditions, name the condition.", "effect: 5",
        "treatment effect, intervention effect"),
    "take-up": Word("The share of people under the intervention who get it.", "take-up: 75%"),
    "contamination": Word("The share of people under control who get the intervention.", "contamination: 20%"),
    "trend": Word("The true period effects, on the link scale.", "trend: [0, 0.1, 0.2]"),
    "correlation": Word("How alike observations are, as correlations.", "correlation: icc 0.05, cac 0.8"),
    "components": Word("How alike observations are, as variance components.",
        "components: cluster 1, residual 9"),
    "covariates": Word("The share of each lasting variance that covariates, measured once, explain.",
        "covariates: person r2 0.5, cluster r2 0.7"),
    "analysis": Word("The model that will be fitted, and its test.", "analysis: alpha 0.05, df satterthwaite"),
    "contrast": Word("A further test, of a weighted sum of conditions.",
        'contrast "high against low": high - low'),
    "interim": Word("Looks at the data before the final one, which can stop the trial early.",
        "interim: 2 looks, O'Brien-Fleming spending"),
    "target": Word("The power, or the precision, that `?` must reach.", "target: power 0.8"),
    "nouns": Word("What the trial calls its units: each plural, or each singular and plural.",
        'nouns: clusters "care homes", people "residents"'),
    "vary": Word("The values that a number takes in a sweep.", "vary icc: [0.01, 0.05]"),
    "source": Word("Where a number came from, for the paragraph and the report.",
        'source icc: "the pilot trial"'),
    "reported": Word("What a protocol or another program says, for `compare` to explain: a power, or the "
        "value of the `?`.", "reported: power 80%"),
}
# `reported` repeats the items of others, so it is never taken for an item's home.
OF_THE_TRIAL = [keyword for keyword in STATEMENTS if keyword != "reported"]

_CORRECTION = "The correction of the sandwich variance, in simulation."
CHOICES = {
    "means": Word("Its mean in each period.", "[54, 61]"),
    "risks": Word("Its risk in each period.", "[0.2, 0.15]"),
    "rates": Word("Its rate in each period.", "[1.2, 0.9]"),
    "from": Word("A table with a row for each cluster, and a column for each period.", '"table.csv"'),
    "sheet": Word("The sheet of a workbook.", '"Sites"'),
    "column": Word("The one column that holds the values.", '"eligible"'),
    "count by": Word("The table has a row for each person, and this column names their clusters.",
        '"clinic"', "counted by, group by, grouped by"),
    "in random order": Word("The listed clusters are not yet randomized."),
    "pairs": Word("Each block has one cluster of each of two arms."),
    "new each period": Word("Each period has other subclusters."),
    "same each period": Word("The subclusters stay the same. The default."),
    "cross-sectional": Word("New people in each period.", synonyms="repeated cross-sectional"),
    "cohort": Word("The same people throughout."),
    "open cohort": Word("Some people are replaced between periods."),

    "continuous": Word("A normally distributed outcome."),
    "binary": Word("An event that happens or does not.", synonyms="dichotomous"),
    "count": Word("A Poisson count of events."),
    "survival": Word("The time to an event, under proportional hazards.", synonyms="time to event"),
    "link identity": Word("Effects are differences."),
    "link logit": Word("Effects are log odds ratios."),
    "link log": Word("Effects are log ratios."),
    "unit": Word("What the outcome is measured in, for the text.", '"points"'),
    "primary": Word("It decides the trial. The default."),
    "secondary": Word("Its power is given, and decides nothing.", needs="outcomes"),

    "co-primary": Word("All the primary outcomes must be significant, each at the full alpha.",
        needs="outcomes"),
    "any primary": Word("One primary outcome is enough, with alpha divided among them.",
        synonyms="either primary", needs="outcomes"),
    "O'Brien-Fleming": Word("The classical bound: a constant over the square root of the information.",
        synonyms="o'brien and fleming, obf"),
    "Pocock": Word("The classical bound: the same z at every look."),
    "Haybittle-Peto": Word("A z of 3 at each interim look, and a last bound that keeps alpha exact.",
        synonyms="peto-haybittle"),
    "O'Brien-Fleming spending": Word("Lan and DeMets's spending function of that type.",
        synonyms="lan-demets o'brien-fleming, lan-demets o'brien-fleming spending, "
        "o'brien-fleming alpha spending"),
    "Pocock spending": Word("Lan and DeMets's spending function of that type.",
        synonyms="lan-demets pocock, lan-demets pocock spending, pocock alpha spending"),
    "bonferroni": Word("Divide alpha among the contrasts, or else the comparisons with control.",
        synonyms="bonferroni correction, bonferroni adjustment"),
    "one-sided": Word("Test in the effect's direction only.", synonyms="one-tailed, 1-sided, 1-tailed"),
    "two-sided": Word("Test in both directions. The default.", synonyms="two-tailed, 2-sided, 2-tailed"),
    "superiority": Word("Show that the conditions differ. The default."),
    "non-inferiority": Word("Show that it is not worse than control by the margin."),
    "equivalence": Word("Show that the effect is within the margin on both sides."),
    "higher is better": Word("An effect `?` is sought upwards, and a margin lies below control."),
    "lower is better": Word("An effect `?` is sought downwards, and a margin lies above control."),
    "working independence": Word("Unweighted estimates, with the sandwich variance."),
    "sandwich kauermann-carroll": Word(_CORRECTION, synonyms="kauermann-carroll, sandwich kc, "
        "sandwich kauermann-carroll correction, kauermann-carroll correction, correction kauermann-carroll"),
    "sandwich mancl-derouen": Word(_CORRECTION, synonyms="mancl-derouen, sandwich md, "
        "sandwich mancl-derouen correction, mancl-derouen correction, correction mancl-derouen"),
    "sandwich none": Word(_CORRECTION, synonyms="sandwich uncorrected, uncorrected sandwich, correction none"),
    "time categorical": Word("An effect for each period."),
    "time linear": Word("A straight line over the periods."),
    "time none": Word("No period effects."),
    "time shared": Word("Batches share the effects of calendar time.", needs="batches"),
    "time by batch": Word("Each batch has time effects of its own. The default.", needs="batches"),
    "blocks random": Word("Blocks are random effects. The default.", needs="blocks"),
    "blocks fixed": Word("Each block has a fixed effect.", needs="blocks"),
    "constant effect": Word("One effect is fitted, and pooled over all follow-ups or exposure times.",
        synonyms="immediate effect"),
    "at last follow-up": Word("Each follow-up has an effect of its own, and the last is tested.",
        synonyms="at final follow-up, at last visit, at final visit, last follow-up, final follow-up, at endline"),
    "at last exposure": Word("Each period since crossing over has an effect of its own, and the last is tested.",
        synonyms="at last exposure time, at final exposure, at longest exposure"),
    "over all follow-ups": Word("Each follow-up has an effect of its own, and their average is tested.",
        synonyms="over all visits"),
    "over all exposures": Word("Each period since crossing over has an effect of its own, and their average "
        "is tested.", synonyms="over all exposure times"),
    "difference-in-differences": Word("Add a fixed effect of arm."),
    **{
        f"variance {convention}{role}": Word(help + more)
        for convention, help in {
            "by-cell": "Each cluster-period has the variance of its own mean.",
            "average": "All have the mean of the conditions' variances.",
            "pooled": "All have the variance at the conditions' mean.",
        }.items()
        for role, more in (("", ""), (" as residual", " It is the residual variance."))
    },
    "df satterthwaite": Word("From the expected REML information. The default for continuous outcomes."),
    "df kenward-roger": Word("As Satterthwaite, with the adjusted covariance of the effect."),
    "df clusters": Word("Clusters minus conditions. The default for binary and count outcomes."),
    "df blocks": Word("Blocks minus 1. The default for working independence with random blocks."),
    "df between-within": Word("SAS's between-within rule."),
    "df containment": Word("Observations minus the rank of [X Z]."),
    "df cluster-periods": Word("Observed cluster-periods minus the rank of X."),
    "df residual": Word("Observations minus the rank of X."),
    "df normal": Word("Infinite degrees of freedom: the z or chi-squared test.",
        synonyms="z test, normal approximation"),

    "for": Word("This contrast, or this condition against control, must reach it.", '"dose"'),
    "for each": Word("Every contrast must reach it; without any, every condition against control."),
    "reported value": Word("The value that was reported for the `?`."),
    "range": Word("Evenly spaced values, ends included. Whole numbers need no `by`."),
}

# Words that are only parts of items.
PARTS = {
    "per": Word("For each.", synonyms="in each, from each, at each, each, every, a"),
    "cv of sizes": Word("The sizes' `cv`.", synonyms="cluster size cv, cv of cluster size, "
        "coefficient of variation of cluster size, coefficient of variation in cluster size"),
    "x": Word("Steps of so many.", synonyms="steps of, sequences of, waves of, steps with, sequences with"),
    "r2": Word("A share of variance.", synonyms="r squared, r\u00b2"),
    "from": Word("Where a change starts.",
        synonyms="increase from, reduction from, decrease from, change from"),
    "over follow-ups": Word("A range of follow-ups.", synonyms="over visits, average over follow-ups"),
    "over exposures": Word("A range of exposure times.",
        synonyms="over exposure times, average over exposures, average over exposure times"),
    "in": Word("Of what a change is.", synonyms="in the"),
    "relative risk reduction": Word("A share of the risk.", synonyms="relative risk decrease, rrr"),
    "absolute risk reduction": Word("A difference in risk.", synonyms="arr"),
    "risk difference": Word("A difference in risk.", synonyms="absolute risk difference"),
    POINTS: Word("Hundredths of a risk.", synonyms="pp"),
    "control": Word("The control condition.", synonyms="control arm, control group"),
    **{f"{unit}s": Word("Time at risk.", synonyms=f"person-{unit}s") for unit in DAYS},
}

# They add nothing to an item, so it is also read without them. So is its statement's own keyword.
FILLERS = (
    "a, an, the, of, about, approximately, on average, expected, assumed, anticipated, estimated, true, "
    "common, pooled, minimum detectable, minimal detectable, clinically important, clinically relevant, "
    "minimal clinically important, minimum clinically important, at least, level, value, test"
)
FILLERS_IN = {
    "outcome": "under control, in the control group, in the control arm, in controls, in the placebo group, "
    "in the placebo arm, in the usual care group, in the usual care arm, with usual care, under usual care, "
    "at baseline",
    "person-time": "follow-up, at risk",
    "correlation": "coefficient", "sampling": "design",
    "attrition": "loss, lost, withdrawal, missing, missing data, at follow-up, by follow-up, "
    "during follow-up, over follow-up, at final follow-up, not evaluable, non-evaluable, unevaluable",
    "arm": "per arm, in each arm", "steps": "per step, per sequence",
    "interim": "analysis, analyses, bound, boundary, boundaries, function, rule, non-binding, information, "
    "equally spaced",
    "effect": "difference, mean difference, difference in means",
}
# fmt: on


class OutcomeWords(NamedTuple):
    mean: str
    # The usual one first.
    links: tuple[str, ...]
    # The one that a relative change means is last.
    ratios: tuple[str, ...]


OUTCOMES = {
    OutcomeKind.CONTINUOUS: OutcomeWords("mean", ("identity",), ()),
    OutcomeKind.BINARY: OutcomeWords(
        "risk", ("logit", "log", "identity"), ("odds ratio", "risk ratio")
    ),
    OutcomeKind.COUNT: OutcomeWords("rate", ("log", "identity"), ("rate ratio",)),
    OutcomeKind.SURVIVAL: OutcomeWords("risk", ("log",), ("hazard ratio",)),
}


def mean_meant(word: str, kind: OutcomeKind, *, has_time: bool) -> str:
    """`mean`, `risk` or `rate`. A binary outcome's "event rate" is its risk."""
    if word == "control value":
        return "rate" if has_time else OUTCOMES[kind].mean
    return "risk" if (word, kind, has_time) == ("rate", OutcomeKind.BINARY, False) else word
