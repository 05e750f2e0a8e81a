"""The words of the language: each statement, and the items that it takes.

An item is defined by an example, and matches whatever has the same words and the same kinds of
value. The checker, the diagnostics, the formatter, completion and highlighting all read this table.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from trialspec.core.choices import DAYS, RATIOS, OutcomeKind, Sandwich
from trialspec.core.nouns import Nouns
from trialspec.dsl.lexicon.spelling import plain

NUMBER, LIST, TEXT = "<number>", "<list>", "<text>"
_EXAMPLE_PART = re.compile(r'(\[.*?\])|(".*?")|(-?[0-9.]+)|([a-z][a-z0-9-]*(?: [a-z][a-z0-9-]*)*)')
_EXAMPLE_VALUE = re.compile(r'\[.*?\]|".*?"|(?<![a-z])-?[0-9][0-9.]*%?')

DF_RULES = {
    "satterthwaite": "From the expected REML information. The default for continuous outcomes.",
    "kenward-roger": "As Satterthwaite, with the adjusted covariance of the effect.",
    "clusters": "Clusters minus conditions. The default for binary and count outcomes.",
    "blocks": "Blocks minus 1. The default for working independence with random blocks.",
    "between-within": "SAS's between-within rule.",
    "containment": "Observations minus the rank of [X Z].",
    "cluster-periods": "Observed cluster-periods minus the rank of X.",
    "residual": "Observations minus the rank of X.",
    "normal": "Infinite degrees of freedom: the z or chi-squared test.",
}


def with_values(example: str, values: Iterable[str] = ()) -> str:
    """An example with the user's values. Where there are none it has N, which nobody can copy."""
    given = iter(values)

    def value(found: re.Match[str]) -> str:
        blank = "[...]" if found[0][0] == "[" else found[0] if found[0][0] == '"' else "N"
        return next(given, blank)

    return _EXAMPLE_VALUE.sub(value, example)


@dataclass(frozen=True)
class Form:
    """One way to write an item. A statement takes at most one item for each `slot`."""

    slot: str
    example: str
    help: str
    meaning: str = ""

    @cached_property
    def _parts(self) -> list[tuple[str, str]]:
        return [
            (LIST if listed else TEXT if quoted else NUMBER if number else "", words.strip())
            for listed, quoted, number, words in _EXAMPLE_PART.findall(self.example)
        ]

    @cached_property
    def shape(self) -> tuple[str, ...]:
        return tuple(kind or plain(words) for kind, words in self._parts)

    @cached_property
    def phrases(self) -> list[str]:
        return [words for _, words in self._parts if words]

    @property
    def kinds(self) -> list[str]:
        return [kind for kind, _ in self._parts if kind]

    @property
    def name(self) -> str:
        return self.meaning or " ".join(self.phrases) or self.slot


@dataclass(frozen=True)
class Keyword:
    word: str
    example: str
    help: str
    forms: tuple[Form, ...] = ()
    label: Literal["none", "optional", "needed"] = "none"


# A count is for the whole trial, unless it says that it is for each block or batch.
_PER = {"": "", " per block": " In each block.", " per batch": " In each batch."}
_UNITS = tuple(
    Form("units", f"{times}{count} {unit}{per}", help + more + ratio, unit)
    for count, unit, help in (
        (6, "clusters", "The clusters randomized to it."),
        (17, "people", "The people randomized to it, in a trial without clusters."),
    )
    for per, more in _PER.items()
    for times, ratio in (("", ""), ("2 x ", " A multiple, as in `2 x ?`."))
)
_SHEET = Form("sheet", 'sheet "Sites"', "The sheet of a workbook.")
_COLUMN = Form("column", 'column "eligible"', "The one column that holds the values.")
_MEAN_LISTS = (
    Form("mean", "means [54, 61]", "Its mean in each period."),
    Form("mean", "risks [0.2, 0.15]", "Its risk in each period."),
    Form("mean", "rates [1.2, 0.9]", "Its rate in each period."),
)
_DECAYS = (
    Form("subcluster decay", "subcluster decay 0.8", "In place of `decay`, for subclusters."),
    Form("decay", "decay 0.8", "The cluster covariance is multiplied by rate^lag."),
    Form("person decay", "person decay 0.7", "A person's covariance is multiplied by rate^lag."),
)


def _rates(slot: str, lead: str, help: str) -> tuple[Form, ...]:
    """With the time at risk that they are for."""
    return tuple(
        Form(slot, f"{lead} {per}", help, lead.partition(" ")[0])
        for unit in reversed(DAYS)
        for per in (f"per {unit}", f"per 1000 {unit}s")
    )


def _attrition(lead: str) -> tuple[Form, ...]:
    return (
        Form(
            "attrition",
            f"{lead}15%",
            "The share of people who give no outcome; in a cohort, by its end.",
            "overall",
        ),
        Form(
            "attrition",
            f"{lead}5% per period",
            "The share of a cohort that leaves in each period.",
            "per period",
        ),
        Form(
            "attrition",
            f"{lead}[0, 10%, 20%]",
            "The share of a cohort that is gone by each period.",
            "by period",
        ),
        Form(
            "lost clusters",
            f"{lead}10% of clusters",
            "The share of clusters that give no data.",
            "lost clusters",
        ),
    )


_VARIANCE_CONVENTIONS = {
    "by-cell": "Each cluster-period has the variance of its own mean.",
    "average": "All have the mean of the conditions' variances.",
    "pooled": "All have the variance at the conditions' mean.",
}


class OutcomeWords(NamedTuple):
    mean: str
    # The usual one first.
    links: tuple[str, ...]
    ratios: tuple[str, ...]


OUTCOMES = {
    OutcomeKind.CONTINUOUS: OutcomeWords("mean", ("identity",), ()),
    OutcomeKind.BINARY: OutcomeWords(
        "risk", ("logit", "log", "identity"), ("odds ratio", "risk ratio")
    ),
    OutcomeKind.COUNT: OutcomeWords("rate", ("log", "identity"), ("rate ratio",)),
    OutcomeKind.SURVIVAL: OutcomeWords("risk", ("log",), ("hazard ratio",)),
}

_KEYWORDS = (
    Keyword(
        "trial",
        'trial: "Falls prevention"',
        "The trial's title.",
        (Form("title", '"Falls prevention"', "The title."),),
    ),
    Keyword(
        "arm",
        "arm usual: 6 clusters",
        "A parallel arm. The first is the control.",
        (
            *_UNITS,
            Form("mean", "mean 59", "Its mean at follow-up."),
            Form("mean", "risk 0.2", "Its risk at follow-up."),
            Form("mean", "rate 1.2", "Its rate at follow-up."),
            *_rates("mean", "rate 0.4", "Its rate at follow-up."),
            *_MEAN_LISTS,
            Form("size", "size 10", "Its own cluster size."),
            Form("size", "size [8, 12]", "One size for each of its clusters."),
            *_attrition("attrition "),
            Form("sd", "sd 5", "Its own total standard deviation."),
            Form("icc", "icc 0.1", "Its own intracluster correlation."),
        ),
        "needed",
    ),
    Keyword(
        "steps",
        "steps: 4 x 6 clusters",
        "A stepped wedge: the clusters that cross over at each step.",
        tuple(
            Form("units", f"{counts} {unit}{per}", help + more, unit)
            for unit in ("clusters", "people")
            for per, more in _PER.items()
            for counts, help in (
                ("4 x 6", "Steps, and how many cross over at each."),
                ("[4, 4]", "How many cross over at each step."),
            )
        ),
    ),
    Keyword(
        "sequence",
        "sequence AB: 3 clusters, pattern [0, 1]",
        "One row of any layout.",
        (
            *_UNITS,
            Form(
                "pattern",
                "pattern [0, ., 0.5, 1]",
                "0 control, 1 intervention, a fraction for a partial effect, . not observed, or "
                "the name of a further condition.",
            ),
            *_MEAN_LISTS,
        ),
        "needed",
    ),
    Keyword(
        "sequences",
        'sequences: from "design.csv"',
        "The layout, from a CSV file or a workbook.",
        (
            Form("from", 'from "design.csv"', "One row a cluster, one column a period."),
            *(replace(form, help="Each row is then a sequence of this many.") for form in _UNITS),
            _SHEET,
            _COLUMN,
        ),
    ),
    Keyword(
        "periods",
        "periods: 1 baseline, 1 follow-up",
        "The periods of a trial with arms or steps.",
        (
            Form("baseline", "1 baseline", "Periods with everyone in the control condition."),
            Form("follow-up", "1 follow-up", "Periods in which the arms differ."),
            Form("per step", "1 per step", "Periods between one step and the next."),
            Form("transition", "1 transition", "Unobserved periods at each crossing."),
            Form("extra", "1 extra", "Further periods after the last step."),
        ),
    ),
    Keyword(
        "batches",
        "batches: 2, every 3 periods",
        "The layout is run again with other clusters.",
        (
            Form("batches", "2", "How many times the layout is run."),
            Form(
                "every", "every 3 periods", "From the start of one batch to the start of the next."
            ),
        ),
    ),
    Keyword(
        "blocks",
        "blocks: 8",
        "Strata, sites or matched pairs. Each holds an equal share of every sequence.",
        (
            Form("blocks", "8", "How many there are."),
            Form("blocks", "8 blocks", "How many there are.", "blocks"),
            Form("blocks", "pairs", "Each block has one cluster of each of two arms."),
            Form(
                "blocks",
                "matched pairs",
                "Each block has one cluster of each of two arms.",
                "pairs",
            ),
        ),
    ),
    Keyword(
        "subclusters",
        "subclusters: 4",
        "Groups within each cluster, such as wards. `size` is then for one of them.",
        (
            Form("subclusters", "4", "How many each cluster has."),
            Form("subclusters", "4 per cluster", "How many each cluster has.", "subclusters"),
            Form("subclusters", "4 subclusters", "How many each cluster has.", "subclusters"),
            Form(
                "subclusters",
                "4 subclusters per cluster",
                "How many each cluster has.",
                "subclusters",
            ),
            Form("returning", "new each period", "Each period has other subclusters."),
            Form("returning", "same each period", "The subclusters stay the same. The default."),
        ),
    ),
    Keyword(
        "sampling",
        "sampling: cross-sectional",
        "Whether the same people are measured in each period.",
        (
            Form("sampling", "cross-sectional", "New people in each period."),
            Form("sampling", "cohort", "The same people throughout."),
            Form("sampling", "closed cohort", "The same people throughout.", "cohort"),
            Form("sampling", "open cohort", "Some people are replaced between periods."),
            Form("churn", "churn 0.4", "Any two periods share 1 - churn of their people."),
        ),
    ),
    Keyword(
        "size",
        "size: 20",
        "The people measured in one cluster in one period.",
        (
            Form("size", "20", "The same size for every cluster."),
            Form("size", "20 people", "The same size for every cluster.", "size"),
            *(
                Form("size", f"20 {people}per {unit}{period}", f"The size of each {unit}.", "size")
                for people in ("people ", "")
                for unit in ("cluster", "subcluster")
                for period in ("", " per period")
            ),
            Form(
                "size", "[7, 7, 6, 6] people", "One size a cluster, in the layout's order.", "size"
            ),
            Form("size", "[7, 7, 6, 6]", "One size a cluster, in the layout's order."),
            Form("size", 'from "sizes.csv"', "One row a cluster; one column, or one a period."),
            Form("cv", "cv 0.6", "The coefficient of variation of sizes not yet known."),
            Form("order", "in random order", "The listed clusters are not yet randomized."),
            _SHEET,
            _COLUMN,
        ),
    ),
    Keyword(
        "attrition",
        "attrition: 15%",
        "Those who are recruited but not analysed. Losses are at random.",
        _attrition(""),
    ),
    Keyword(
        "outcome",
        "outcome: continuous, sd 5",
        "The kind of outcome, its spread, and its value under control.",
        (
            Form("kind", "continuous", "A normally distributed outcome."),
            Form("kind", "binary", "An event that happens or does not."),
            Form("kind", "count", "A Poisson count of events."),
            Form("kind", "survival", "The time to an event, under proportional hazards."),
            Form("dispersion", "dispersion factor 2", "A count's variance is this times its mean."),
            Form(
                "dispersion", "negative binomial 0.4", "A count's variance is mean + this x mean^2."
            ),
            Form("spread", "sd 5", "The total standard deviation."),
            Form("spread", "variance 25", "The total variance."),
            Form("spread", "residual sd 4", "The standard deviation within a cluster-period."),
            Form("mean", "mean 54", "The mean under control in the first period."),
            Form("mean", "risk 0.2", "The risk under control in the first period."),
            Form("mean", "rate 1.2", "The rate under control in the first period."),
            *_rates("mean", "rate 0.4", "The rate under control. It needs `person-time`."),
            Form("link", "link identity", "Effects are differences.", "identity"),
            Form("link", "link logit", "Effects are log odds ratios.", "logit"),
            Form("link", "link log", "Effects are log ratios.", "log"),
            Form("unit", 'unit "points"', "What the outcome is measured in, for the text."),
        ),
        "optional",
    ),
    Keyword(
        "person-time",
        "person-time: 16 months",
        "One person's time at risk in one period.",
        tuple(Form("person-time", f"16 {unit}s", "The time at risk.", unit) for unit in DAYS),
    ),
    Keyword(
        "effect",
        "effect: 5",
        "The effect to detect. With several conditions, name the condition.",
        (
            *(
                Form(
                    "effect",
                    f"{words} {values}".strip(),
                    help,
                    words if words in RATIOS else "difference",
                )
                for words in (
                    "",
                    *RATIOS,
                    "difference",
                    "mean difference",
                    "risk difference",
                    "rate difference",
                )
                for values, help in (
                    ("0.7", f"The {words or 'difference'} against control."),
                    (
                        "[0.9, 0.8, 0.7] by exposure",
                        "One value for each period since crossing over.",
                    ),
                )
            ),
            Form("effect", "to 15%", "The value under the intervention."),
            *_rates("effect", "to 0.3", "The rate under the intervention."),
            Form(
                "effect",
                "0.3 sd",
                "A difference in standard deviations.",
                "standardised difference",
            ),
        ),
        "optional",
    ),
    Keyword(
        "trend",
        "trend: [0, 0.1, 0.2]",
        "The true period effects, on the link scale.",
        (Form("trend", "[0, 0.1, 0.2]", "One value a period."),),
    ),
    Keyword(
        "correlation",
        "correlation: icc 0.05, cac 0.8",
        "How alike observations are, as correlations.",
        (
            Form("icc", "icc 0.05", "The correlation of two people in one cluster and period."),
            Form(
                "within-subcluster icc",
                "within-subcluster icc 0.1",
                "Two people in one subcluster and period.",
            ),
            Form(
                "between-subcluster icc",
                "between-subcluster icc 0.05",
                "Two people in one cluster and period, but different subclusters.",
            ),
            Form("block icc", "block icc 0.07", "Two people in one block, but different clusters."),
            Form("subcluster cac", "subcluster cac 0.6", "In place of `cac`, for subclusters."),
            Form(
                "between-cluster cv",
                "between-cluster cv 0.25",
                "The SD of clusters' true means, over their mean.",
            ),
            Form(
                "between-cluster cv",
                "k 0.25",
                "Hayes and Bennett's between-cluster CV.",
                "between-cluster cv",
            ),
            Form("block cv", "block cv 0.2", "The part of that which lies between blocks."),
            Form(
                "subcluster cv", "subcluster cv 0.1", "The same between one cluster's subclusters."
            ),
            Form("cac", "cac 0.8", "The share of the cluster variance that lasts across periods."),
            Form(
                "between-period icc",
                "between-period icc 0.04",
                "Two people in one cluster and different periods: cac x icc.",
            ),
            Form(
                "within-person icc",
                "within-person icc 0.6",
                "One person's outcomes in two periods.",
            ),
            Form("iac", "iac 0.6", "The share of a person's variance that lasts across periods."),
            *_DECAYS,
        ),
    ),
    Keyword(
        "components",
        "components: cluster 1, residual 9",
        "How alike observations are, as variance components.",
        (
            Form("cluster", "cluster 1", "The variance between clusters."),
            Form("cluster-period", "cluster-period 1.5", "The variance of a cluster over periods."),
            Form("block", "block 0.2", "The variance between blocks."),
            Form(
                "block treatment",
                "block treatment 0.05",
                "The variance of the effect between blocks.",
            ),
            Form(
                "subcluster", "subcluster 0.04", "The variance between one cluster's subclusters."
            ),
            Form(
                "subcluster-period",
                "subcluster-period 0.02",
                "The variance of a subcluster over periods.",
            ),
            Form("person", "person 13.5", "The variance between people in a cohort."),
            Form("residual", "residual 9", "The variance that is left."),
            Form("treatment", "treatment 0.02", "The variance of the effect between clusters."),
            Form(
                "treatment correlation",
                "treatment correlation 0.3",
                "The correlation of a cluster's effect with its level.",
            ),
            *_DECAYS,
        ),
    ),
    Keyword(
        "covariates",
        "covariates: person r2 0.5, cluster r2 0.7",
        "The share of each lasting variance that covariates, measured once, explain.",
        (
            Form(
                "person r2",
                "person r2 0.5",
                "Of the person variance in a cohort, or else of the residual.",
            ),
            Form("subcluster r2", "subcluster r2 0.3", "Of the subcluster variance."),
            Form(
                "cluster r2",
                "cluster r2 0.7",
                "Of the cluster variance. It costs a degree of freedom.",
            ),
            Form(
                "cluster covariates",
                "2 cluster covariates",
                "How many degrees of freedom they cost.",
            ),
        ),
    ),
    Keyword(
        "analysis",
        "analysis: alpha 0.05, df satterthwaite",
        "The model that will be fitted, and its test.",
        (
            Form("alpha", "alpha 0.05", "The significance level."),
            Form(
                "multiplicity",
                "bonferroni",
                "Divide alpha among the contrasts, or else the comparisons with control.",
            ),
            Form("sides", "one-sided", "Test in the effect's direction only."),
            Form("sides", "two-sided", "Test in both directions. The default."),
            Form("aim", "superiority", "Show that the conditions differ. The default."),
            Form("aim", "non-inferiority", "Show that it is not worse than control by the margin."),
            Form("aim", "equivalence", "Show that the effect is within the margin on both sides."),
            Form("margin", "margin 3", "In the effect's form: a ratio if that is one."),
            *(
                Form(
                    "margin",
                    f"margin {words} 1.3",
                    "With its scale, where `to` leaves that open.",
                    words if words in RATIOS else "difference",
                )
                for words in (
                    *RATIOS,
                    "difference",
                    "mean difference",
                    "risk difference",
                    "rate difference",
                )
            ),
            Form("better", "higher is better", "A higher outcome is the better one."),
            Form("better", "lower is better", "A lower outcome is the better one."),
            Form(
                "working",
                "working independence",
                "Unweighted estimates, with the sandwich variance.",
            ),
            *(
                Form(
                    "sandwich",
                    f"sandwich {each}",
                    "The correction of the sandwich variance, in simulation.",
                    each,
                )
                for each in Sandwich
            ),
            Form("time", "time categorical", "An effect for each period.", "categorical"),
            Form("time", "time linear", "A straight line over the periods.", "linear"),
            Form("time", "time none", "No period effects.", "none"),
            Form("batch time", "time shared", "Batches share the effects of calendar time."),
            Form(
                "batch time",
                "time by batch",
                "Each batch has time effects of its own. The default.",
            ),
            Form("blocks", "blocks random", "Blocks are random effects. The default."),
            Form("blocks", "blocks fixed", "Each block has a fixed effect."),
            Form("estimand", "constant effect", "One effect is pooled over all the follow-ups."),
            Form("arms", "difference-in-differences", "Add a fixed effect of arm."),
            *(
                Form("variance", f"variance {name}{role}", help + more, f"{name}{role}")
                for name, help in _VARIANCE_CONVENTIONS.items()
                for role, more in (("", ""), (" as residual", " It is the residual variance."))
            ),
            *(Form("df", f"df {rule}", help, rule) for rule, help in DF_RULES.items()),
            Form("df", "df 12", "The denominator degrees of freedom, as stated.", "stated"),
        ),
    ),
    Keyword(
        "contrast",
        'contrast "high against low": high - low',
        "A further test, of a weighted sum of conditions.",
        label="optional",
    ),
    Keyword(
        "target",
        "target: power 0.8",
        "The power that `?` must reach.",
        (
            Form("power", "power 0.8", "The power to reach."),
            Form(
                "for",
                'for "dose"',
                "This contrast, or this condition against control, must reach it.",
            ),
            Form(
                "for",
                "for each",
                "Every contrast must reach it; without any, every condition against control.",
            ),
        ),
    ),
    Keyword(
        "nouns",
        'nouns: clusters "care homes", people "residents"',
        "What the trial calls its units.",
        tuple(
            Form(role, f"{noun.many} {words}", help.format(noun.many))
            for role, noun in Nouns()._asdict().items()
            for words, help in (
                ('"care homes"', "The trial's word for {}, in the plural."),
                ('"midwife" "midwives"', "The singular and the plural of its word for {}."),
            )
        ),
    ),
    Keyword(
        "vary",
        "vary icc: [0.01, 0.05]",
        "The values that a number takes in a sweep.",
        (
            Form("values", "[0.01, 0.05]", "These values.", "list"),
            Form("values", "10 to 100 by 5", "Evenly spaced values, ends included.", "range"),
            Form("values", "4 to 12", "Whole numbers, ends included.", "range"),
        ),
        "needed",
    ),
)
KEYWORDS = {keyword.word: keyword for keyword in _KEYWORDS}


def item_words() -> list[str]:
    """Every word that items use, longest first, for highlighting."""
    phrases = (phrase for k in _KEYWORDS for form in k.forms for phrase in form.phrases)
    return sorted({word for p in phrases for word in p.split()}, key=lambda w: (-len(w), w))
