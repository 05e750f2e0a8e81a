"""Each number of the language, described once. The grammar says where it may be written."""

import math
from typing import Literal, NamedTuple

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem
from trialspec.core.source import Span

Need = Literal[
    "", "batches", "blocks", "clusters", "subclusters", "cohort", "continuous", "outcomes"
]


class Domain(NamedTuple):
    allowed: str = "a number"
    low: float = -math.inf
    high: float = math.inf
    ends_included: bool = True
    whole: bool = False
    limit: float = math.inf
    top_excluded: bool = False
    bottom_excluded: bool = False

    def holds(self, value: float) -> bool:
        has_bottom = self.ends_included and not self.bottom_excluded
        has_top = self.ends_included and not self.top_excluded
        is_an_end = (has_bottom and value == self.low) or (has_top and value == self.high)
        return self.low < value < self.high or is_an_end


class Quantity(NamedTuple):
    word: str
    domain: Domain
    # A value as it might be typed. It is only ever shown.
    example: str
    help: str
    # Its name for a reader who does not know the language, where that is not its word.
    label: str = ""
    # Other names still: on a figure's axis, and on the page's form.
    short: str = ""
    field: str = ""
    synonyms: str = ""
    default: float | None = None
    # The sensitivity table multiplies it by each of these.
    plausible: tuple[float, ...] = ()
    # At these values it takes a variance out of the model, and power can jump.
    drops_a_term_at: tuple[float, ...] = ()
    # What a trial must have for it to apply.
    needs: Need = ""
    # Its units must be followed over periods, and none replaced.
    is_of_a_slope: bool = False
    # It changes nothing in a trial of one period.
    is_over_time: bool = False
    # The numbers that are worked out from it.
    replaces: tuple[str, ...] = ()
    # `?` can stand for it.
    is_solvable: bool = False
    # It changes the shape of the model's arrays, so that its values cannot share a batch.
    is_structural: bool = False

    @property
    def name(self) -> str:
        return self.label or self.word


def _count(least: int, limit: int) -> Domain:
    return Domain(f"at least {least}", least, whole=True, limit=limit)


_ANY = Domain()
_SHARE = Domain("from 0 to 1", 0, 1)
_LOSS = Domain("a share from 0 to below 1", 0, 1, top_excluded=True)
_PROBABILITY = Domain("above 0 and below 1", 0, 1, ends_included=False)
_POSITIVE = Domain("above 0", 0, ends_included=False)
_VARIANCE = Domain("0 or more, as it is a variance", 0)
_CHANGE = Domain("0 or more", 0)
_CV = Domain("from 0 to 3", 0, 3)
_CORRELATION = Domain("from -1 to 1", -1, 1)
_PERIODS, _ANY_PERIODS = _count(1, limits.PERIODS), _count(0, limits.PERIODS)
# A pilot study seldom pins a correlation or a variance down to within a factor of two.
_TWOFOLD = 0.5, 2

# In the order of the sensitivity table.
# fmt: off
_QUANTITIES = (
    # How alike people are within a period
    Quantity("icc", _SHARE, "0.05", "The correlation of two people in one cluster and period.",
        "intracluster correlation", short="ICC", field="Intracluster correlation (ICC)",
        synonyms="within-period icc, intracluster correlation, intraclass correlation, "
        "intracluster correlation coefficient, intraclass correlation coefficient, rho, \u03c1, "
        "within-period correlation, intraperiod correlation, within-cluster correlation, "
        "cluster-level icc, within-cluster within-period correlation, within-cluster within-period icc",
        default=0, plausible=_TWOFOLD, needs="clusters", drops_a_term_at=(0,)),
    Quantity("between-subcluster icc", _SHARE, "0.05",
        "Two people in one cluster and period, but different subclusters.",
        "correlation between subclusters", default=0, plausible=_TWOFOLD, needs="subclusters",
        synonyms="between-subcluster within-period icc, within-period between-subcluster icc",
        drops_a_term_at=(0,)),
    Quantity("within-subcluster icc", _SHARE, "0.1", "Two people in one subcluster and period.",
        "correlation within a subcluster", default=0, plausible=_TWOFOLD, needs="subclusters",
        synonyms="within-subcluster within-period icc, within-period within-subcluster icc"),

    # Variance components
    Quantity("cluster", _VARIANCE, "1", "The variance between clusters.",
        "cluster variance", default=0, plausible=_TWOFOLD, needs="clusters", drops_a_term_at=(0,)),
    Quantity("cluster-period", _VARIANCE, "1.5", "The variance of a cluster over periods.",
        "cluster-period variance", default=0, plausible=_TWOFOLD, needs="clusters", drops_a_term_at=(0,)),
    Quantity("block", _VARIANCE, "0.2", "The variance between blocks.",
        "block variance", default=0, needs="blocks", drops_a_term_at=(0,)),
    Quantity("block treatment", _VARIANCE, "0.05", "The variance of the effect between blocks.",
        "variance of the effect between blocks", default=0, plausible=_TWOFOLD, needs="blocks"),
    Quantity("subcluster", _VARIANCE, "0.04", "The variance between one cluster's subclusters.",
        "subcluster variance", default=0, needs="subclusters", drops_a_term_at=(0,)),
    Quantity("subcluster-period", _VARIANCE, "0.02", "The variance of a subcluster over periods.",
        "subcluster-period variance", default=0, needs="subclusters", drops_a_term_at=(0,)),
    Quantity("person", _VARIANCE, "13.5", "The variance between people in a cohort.",
        "person variance", default=0, needs="cohort", drops_a_term_at=(0,)),
    Quantity("treatment", _VARIANCE, "0.02", "The variance of the effect between clusters.",
        "variance of the effect between clusters", default=0, plausible=_TWOFOLD, needs="clusters"),
    Quantity("treatment correlation", _CORRELATION, "0.3",
        "The correlation of a cluster's effect with its level.", default=0, needs="clusters"),
    Quantity("cluster slope", _VARIANCE, "0.0016", "The variance of the clusters' changes per period.",
        "variance of the slope between clusters", synonyms="cluster slope variance",
        default=0, plausible=_TWOFOLD, needs="clusters", is_of_a_slope=True),
    Quantity("subcluster slope", _VARIANCE, "0.0016", "The variance of the subclusters' changes per period.",
        "variance of the slope between subclusters", synonyms="subcluster slope variance",
        default=0, plausible=_TWOFOLD, needs="subclusters", is_of_a_slope=True),
    Quantity("person slope", _VARIANCE, "0.0225", "The variance of people's changes per period.",
        "variance of the slope between people", synonyms="person slope variance",
        default=0, plausible=_TWOFOLD, needs="cohort", is_of_a_slope=True),
    Quantity("cluster slope correlation", _CORRELATION, "-0.3",
        "Of a cluster's slope with its level in the first period.",
        default=0, needs="clusters", is_of_a_slope=True),
    Quantity("subcluster slope correlation", _CORRELATION, "-0.3",
        "Of a subcluster's slope with its level in the first period.",
        default=0, needs="subclusters", is_of_a_slope=True),
    Quantity("person slope correlation", _CORRELATION, "-0.3",
        "Of a person's slope with their level in the first period.",
        default=0, needs="cohort", is_of_a_slope=True),

    # Losses
    Quantity("attrition", _LOSS, "15%",
        "The share of people who give no outcome. A cohort's is by its end, unless it is "
        "`per period`, or a list of the share that is gone by each period.",
        synonyms="dropout, loss to follow-up, lost to follow-up, attrition rate, dropout rate, non-response",
        plausible=_TWOFOLD),
    Quantity("lost clusters", _LOSS, "10%", "The share of clusters that give no data.",
        plausible=_TWOFOLD, needs="clusters"),
    Quantity("churn", _SHARE, "0.4", "Any two periods share 1 - churn of their people.",
        default=0, plausible=_TWOFOLD, is_over_time=True),

    # Who gets the intervention
    Quantity("take-up", Domain("a share above 0, and at most 1", 0, 1, bottom_excluded=True), "75%",
        "The share of people under the intervention who get it. The effect is then that in those who do.",
        synonyms="uptake, adherence, compliance, take-up rate, uptake rate, adherence rate, compliance rate",
        default=1, plausible=(0.8,)),
    Quantity("contamination", _LOSS, "20%", "The share of people under control who get the intervention.",
        synonyms="contamination rate, drop-in", default=0, plausible=_TWOFOLD),

    # Coefficients of variation
    Quantity("between-cluster cv", _CV, "0.25",
        "Hayes and Bennett's k: the SD of clusters' true means, over their mean.",
        "coefficient of variation between clusters", field="Variation between clusters (k)",
        synonyms="k, coefficient of variation between clusters, cv between clusters", plausible=(0.75, 1.25),
        needs="clusters", drops_a_term_at=(0,)),
    Quantity("block cv", _CV, "0.2",
        "The part of the between-cluster CV that lies between blocks. It is 0 if your k is that within them.",
        "coefficient of variation between blocks", needs="blocks", drops_a_term_at=(0,)),
    Quantity("subcluster cv", _CV, "0.1", "The CV of the true means of one cluster's subclusters.",
        "coefficient of variation between subclusters", needs="subclusters", drops_a_term_at=(0,)),
    Quantity("cv", Domain("from 0 to 10", 0, 10), "0.6",
        "For unequal sizes that are not yet known: their SD over their mean.",
        "coefficient of variation of the sizes", short="CV", field="CV of the sizes",
        synonyms="coefficient of variation", default=0, plausible=(0.75, 1.25), is_structural=True),
    Quantity("size sd", Domain("0 or more", 0), "10",
        "The standard deviation of sizes not yet known. Over their mean, it is their `cv`.",
        "SD of the sizes", short="SD of the sizes", is_structural=True),

    # How alike people are over time
    Quantity("cac", _SHARE, "0.8", "The share of the cluster variance that lasts across periods.",
        "cluster autocorrelation", short="CAC", field="Cluster autocorrelation (CAC)",
        synonyms="cluster autocorrelation, cluster autocorrelation coefficient",
        default=1, plausible=(0.75,), needs="clusters", is_over_time=True, drops_a_term_at=(0, 1)),
    Quantity("iac", _SHARE, "0.6", "The share of a person's variance that lasts across periods.",
        "individual autocorrelation", short="IAC", field="Individual autocorrelation (IAC)",
        synonyms="individual autocorrelation, individual autocorrelation coefficient",
        default=0, plausible=(0.75,), needs="cohort", is_over_time=True, drops_a_term_at=(0,)),
    Quantity("decay", _SHARE, "0.8", "The share of a cluster's correlation that is kept for each period apart.",
        "correlation kept per period", field="Decay: correlation kept per period",
        default=1, plausible=(0.75,), needs="clusters", is_over_time=True),
    Quantity("person decay", _SHARE, "0.7",
        "The share of a person's correlation that is kept for each period apart.",
        "person's correlation kept per period", default=1, plausible=(0.75,), needs="cohort", is_over_time=True),
    Quantity("subcluster cac", _SHARE, "0.6", "In place of `cac`, for subclusters.",
        "subcluster autocorrelation", needs="subclusters", is_over_time=True, drops_a_term_at=(0, 1)),
    Quantity("subcluster decay", _SHARE, "0.8", "In place of `decay`, for subclusters.",
        needs="subclusters", is_over_time=True),
    Quantity("between-period icc", _SHARE, "0.04",
        "Two people in one cluster and different periods: cac x icc.",
        "between-period ICC", synonyms="between-period correlation, interperiod correlation, "
        "interperiod icc, within-cluster between-period correlation, within-cluster between-period icc",
        needs="clusters", is_over_time=True, replaces=("cac",)),
    Quantity("between-subcluster between-period icc", _SHARE, "0.02",
        "Two people in one cluster, but different subclusters and periods. In place of `cac`.",
        "between-period correlation between subclusters", synonyms="between-period between-subcluster icc",
        needs="subclusters", is_over_time=True, replaces=("cac",)),
    Quantity("within-subcluster between-period icc", _SHARE, "0.05",
        "Two people in one subcluster and different periods. In place of `subcluster cac`.",
        "between-period correlation within a subcluster", synonyms="between-period within-subcluster icc",
        needs="subclusters", is_over_time=True, replaces=("subcluster cac",)),
    Quantity("within-person icc", _SHARE, "0.6", "One person's outcomes in two periods.",
        "within-person ICC", synonyms="within-individual icc, within-subject icc, "
        "within-person correlation, within-subject correlation, within-individual correlation",
        needs="cohort", is_over_time=True, replaces=("iac",)),
    Quantity("baseline correlation", _SHARE, "0.6",
        "Of a cohort's outcomes at baseline and follow-up, as for ANCOVA. It is both `cac` and `iac`.",
        synonyms="correlation between baseline and follow-up, "
        "pre-post correlation, pretest-posttest correlation, pretest correlation, "
        "baseline-follow-up correlation, baseline to follow-up correlation, baseline-outcome correlation, "
        "correlation with baseline, before-after correlation",
        replaces=("cac", "iac")),

    # What covariates and blocks explain
    Quantity("cluster r2", _SHARE, "0.7", "Of the cluster variance. It costs a degree of freedom.",
        "share of the cluster variance explained", plausible=(0.75,), needs="clusters"),
    Quantity("subcluster r2", _SHARE, "0.3", "Of the subcluster variance.",
        "share of the subcluster variance explained", plausible=(0.75,), needs="subclusters"),
    Quantity("person r2", _SHARE, "0.5", "Of the person variance in a cohort, or else of the residual.",
        "share of the person variance explained", plausible=(0.75,)),
    Quantity("cluster correlation", _CORRELATION, "0.6", "Of a covariate with the clusters' true means. Its "
        "square is `cluster r2`.", "cluster covariate's correlation",
        synonyms="cluster-level correlation", needs="clusters", replaces=("cluster r2",)),
    Quantity("subcluster correlation", _CORRELATION, "0.5", "Of a covariate. Its square is `subcluster r2`.",
        "subcluster covariate's correlation", synonyms="subcluster-level correlation",
        needs="subclusters", replaces=("subcluster r2",)),
    Quantity("person correlation", _CORRELATION, "0.7", "Of a covariate. Its square is `person r2`.",
        "person covariate's correlation", synonyms="person-level correlation", replaces=("person r2",)),
    Quantity("cluster covariates", _count(1, limits.COVARIATES), "2",
        "How many degrees of freedom they cost.", needs="clusters", is_structural=True),
    Quantity("block icc", _SHARE, "0.07", "Two people in one block, but different clusters.",
        "correlation within a block", default=0, plausible=(0.5,), needs="blocks", drops_a_term_at=(0,)),

    # The outcome
    Quantity("sd", _POSITIVE, "5", "The total standard deviation.",
        "standard deviation", short="SD", synonyms="standard deviation, std dev, std, stdev, "
        "total sd, total standard deviation",
        plausible=(0.9, 1.1)),
    Quantity("variance", _POSITIVE, "25", "The total variance."),
    Quantity("residual sd", _POSITIVE, "4", "The standard deviation within a cluster-period.",
        field="Residual SD", synonyms="within-cluster sd, within-cluster standard deviation"),
    Quantity("residual", _VARIANCE, "9", "The variance that is left.",
        "residual variance", default=0, plausible=(0.8, 1.2), needs="continuous"),
    Quantity("mean", _ANY, "54", "An arm's mean at follow-up, or control's in the first period.",
        "mean under control", default=0),
    Quantity("risk", _PROBABILITY, "0.2", "An arm's risk at follow-up, or control's in the first period.",
        "risk under control", synonyms="proportion, prevalence, probability, cumulative incidence, coverage",
        plausible=(0.8, 1.2)),
    Quantity("rate", _POSITIVE, "1.2",
        "An arm's rate at follow-up, or control's in the first period. With `per` it needs `person-time`.",
        "rate under control", plausible=(0.8, 1.2),
        synonyms="incidence rate, incidence, event rate, attack rate, response rate, mortality rate"),
    Quantity("control value", _ANY, "20%", "The mean, risk or rate under control.", "value under control"),
    Quantity("per", _POSITIVE, "1000", "The time that a rate is for."),
    Quantity("person-time", _POSITIVE, "16", "One person's time at risk in one period.", "time at risk"),
    Quantity("dispersion factor", _POSITIVE, "2", "A count's variance is this times its mean."),
    Quantity("negative binomial", Domain("0 or more", 0), "0.4",
        "A count's variance is mean + this x mean^2."),
    Quantity("trend", _ANY, "[0, 0.1, 0.2]", "One value a period."),

    # The effect. It, `to` and `margin` have the domain of the form in which they are given.
    Quantity("effect", _ANY, "5", "The effect to detect.", is_solvable=True),
    Quantity("to", _ANY, "15%", "The value under the intervention.", "under the intervention",
        synonyms="increase to, rise to, reduction to, decrease to, fall to"),
    Quantity("difference", _ANY, "5", "The difference against control.", "difference to detect",
        synonyms="absolute difference, difference in means, delta, mcid"),
    Quantity("standardised difference", _ANY, "0.3", "A difference in standard deviations.",
        synonyms="cohen's d, cohen d, d, smd, standardized difference, standardised mean difference, "
        "standardized mean difference, standardised effect size, standardized effect size, "
        "standardised effect, standardized effect, hedges' g"),
    Quantity("slope", _ANY, "0.1", "How far the conditions move apart in each period after the last baseline.",
        synonyms="slope difference, difference in slopes"),
    Quantity("effect size", _ANY, "0.3", "A difference in standard deviations, where no `sd` is given.",
        synonyms="mdes"),
    Quantity("reduction", _CHANGE, "25%", "How far the outcome falls: `relative`, or `absolute`.",
        synonyms="decrease, fall, drop, lower, fewer, reduction by, reduced by, decline, "
        "decrement, loss, less, shorter, smaller"),
    Quantity("increase", _CHANGE, "13%", "How far the outcome rises: `relative`, or `absolute`.",
        synonyms="rise, lift, uplift, higher, increase by, increased by, gain, more, longer, greater, larger"),
    Quantity("relative reduction", _LOSS, "25%", "The share by which the outcome falls."),
    Quantity("relative increase", _CHANGE, "13%", "The share by which the outcome rises."),
    Quantity("efficacy", _LOSS, "30%", "A relative reduction.", synonyms="vaccine efficacy, protective efficacy"),
    Quantity("odds ratio", _POSITIVE, "0.7", "The odds ratio against control.", synonyms="or"),
    Quantity("risk ratio", _POSITIVE, "0.7", "The risk ratio against control.", synonyms="relative risk, rr"),
    Quantity("rate ratio", _POSITIVE, "0.7", "The rate ratio against control.",
        synonyms="incidence rate ratio, irr"),
    Quantity("hazard ratio", _POSITIVE, "0.7", "The hazard ratio against control.", synonyms="hr"),

    # The layout
    Quantity("clusters", _count(1, limits.CLUSTERS), "6", "The clusters randomized to it.",
        is_solvable=True),
    Quantity("people", _count(1, limits.PEOPLE), "17",
        "The people randomized to it, in a trial without clusters.", is_solvable=True),
    Quantity("multiple", _count(1, limits.CLUSTERS), "2", "It has this many times the count, as in `2 x ?`."),
    Quantity("steps", _PERIODS, "4", "How many times some cross over.",
        is_solvable=True, is_structural=True),
    Quantity("pattern", _SHARE, "[0, ., 0.5, 1]",
        "0 control, 1 intervention, a fraction for a partial effect, . not observed, or the name of "
        "a further condition."),
    Quantity("baseline", _ANY_PERIODS, "1", "Periods with everyone in the control condition.",
        "baseline periods", synonyms="baseline periods", default=0, is_structural=True),
    Quantity("follow-up", _PERIODS, "1", "Periods in which the arms differ.",
        "follow-up periods", synonyms="follow-up periods, endline, endline periods",
        default=1, is_structural=True),
    Quantity("per step", _PERIODS, "1", "Periods between one step and the next.",
        field="Periods per step", default=1, is_structural=True),
    Quantity("transition", _ANY_PERIODS, "1", "Unobserved periods at each crossing.",
        field="Transition periods", synonyms="transition periods",
        default=0, is_structural=True),
    Quantity("extra", _ANY_PERIODS, "1", "Further periods after the last step.", synonyms="extra periods",
        field="Extra periods", default=0, is_structural=True),
    Quantity("periods", _PERIODS, "5", "How many the layout has in all. It is only checked."),
    Quantity("period length", _POSITIVE, "4", "How long one period lasts. Other times are converted by it.",
        synonyms="period duration, length of period, length of each period", is_structural=True),
    Quantity("duration", Domain("0 or more", 0), "6", "A time that stands for a number of periods."),
    Quantity("batches", _PERIODS, "2", "How many times the layout is run.",
        synonyms="batch", default=1, is_structural=True),
    Quantity("every", _ANY_PERIODS, "3", "From the start of one batch to the start of the next.",
        "periods between batches", is_structural=True),
    Quantity("blocks", _count(2, limits.CLUSTERS), "8",
        "Strata or sites. Each holds an equal share of every sequence.",
        synonyms="strata, sites", is_solvable=True),
    Quantity("subclusters", _count(1, limits.CLUSTERS), "4",
        "Groups within each cluster, such as wards. The size is then for one.",
        field="Subclusters per cluster", default=1, is_solvable=True),
    Quantity("size", _count(1, limits.SIZE), "20",
        "The people measured in one cluster in one period. A list has one size a cluster, in the "
        "layout's order.", "people per cluster and period",
        synonyms="cluster size, mean cluster size, average cluster size, cluster-period size",
        plausible=(0.8,), is_solvable=True),
    Quantity("in total", _count(1, limits.PEOPLE), "396",
        "People who are shared equally over the clusters, and over cross-sectional periods.",
        "people in total", synonyms="overall, altogether, in all, a total"),
    Quantity("recruitment", _POSITIVE, "3150", "A size that is for another time than one period."),
    Quantity("mean size", Domain("at least 1", 1, limit=limits.SIZE), "13.5", "A size that need not be whole."),

    # The analysis
    Quantity("alpha", _PROBABILITY, "0.05", "The chance of a false positive that the test allows.",
        "significance level",
        synonyms="significance level, significance, level of significance, type i error, type i error rate, "
        "type 1 error, type 1 error rate, alpha level, alpha error, overall alpha, \u03b1", default=0.05),
    Quantity("margin", _ANY, "3",
        "How much worse than control is still acceptable. It has the effect's form, unless it names its own.",
        is_solvable=True),
    Quantity("at follow-up", _PERIODS, "2", "Each follow-up has an effect of its own, and this one is tested.",
        "follow-up that is tested", synonyms="at visit, at follow-up visit", is_structural=True),
    Quantity("at exposure", _PERIODS, "2",
        "Each period since crossing over has an effect of its own, and this one is tested.",
        "exposure time that is tested", synonyms="at exposure time, at exposure period", is_structural=True),
    Quantity("follow-up range", _PERIODS, "1",
        "Each follow-up has an effect of its own, and the average of these is tested.",
        "follow-ups that are averaged"),
    Quantity("exposure range", _PERIODS, "1",
        "Each period since crossing over has an effect of its own, and the average of these is tested.",
        "exposure times that are averaged"),
    Quantity("df", Domain("at least 1", 1), "12", "The denominator degrees of freedom, as stated.",
        "degrees of freedom", synonyms="degrees of freedom", default=1),
    Quantity("power", _PROBABILITY, "0.8", "The power to reach.", "target power", short="target power",
        synonyms="target power, statistical power", default=0.8),

    # Decisions
    Quantity("half-width", _POSITIVE, "0.25",
        "The most that the confidence interval may reach on each side. For a ratio it is a factor.",
        "target half-width", synonyms="ci half-width, interval half-width, confidence interval half-width, "
        "margin of error"),
    Quantity("between outcomes", _CORRELATION, "0.5",
        "Of each random effect of one outcome, and its residual, with the same one of another.",
        "correlation between outcomes", needs="outcomes",
        synonyms="correlation between outcomes, between-outcome correlation, outcome correlation, "
        "between endpoints"),
    Quantity("looks", _count(1, limits.LOOKS), "2",
        "The looks before the final analysis. They are equally spaced in information, unless you place them.",
        "interim looks", synonyms="interim looks, interim analyses, interim analysis", is_structural=True),
    Quantity("information share", _PROBABILITY, "[30%, 70%]",
        "The share of the final information at each look before the final one.", "information at each look"),
    Quantity("after periods", _PERIODS, "[3, 4]", "A look follows each of these periods.",
        "periods before each look"),
    Quantity("futility z", _ANY, "0",
        "A look also stops the trial if z, in the effect's direction, is under this. It does not bind.",
        "futility bound", field="Futility bound (z)"),
)
# fmt: on
QUANTITIES = {quantity.word: quantity for quantity in _QUANTITIES}
# Those that say how alike the people of one cluster are.
CLUSTERING = (
    *("between-cluster cv", "within-subcluster icc", "between-subcluster icc", "icc"),
    *("cluster slope", "cluster", "cluster-period"),
)
DECAYS = [word for word in QUANTITIES if word.endswith("decay")]
REPLACES = {quantity.word: quantity.replaces for quantity in _QUANTITIES if quantity.replaces}


def objection(name: str, value: float, span: Span) -> Diagnostic | None:
    """Why a quantity cannot take this value, if it cannot."""
    domain = QUANTITIES[name].domain
    text = f"{value:.10g}"
    if not domain.holds(value):
        percentage = domain.high <= 10 and domain.holds(value / 100) and abs(value) >= 2
        fix = (
            f"If you mean {text}%, write `{text}%` or `{value / 100:.10g}`."
            if percentage
            else f"Write a value that is {domain.allowed}."
        )
        error = Problem.OUT_OF_RANGE.at(span, name=name, allowed=domain.allowed, text=text, fix=fix)
        return error.replacing(span, f"{text}%") if percentage and span.text == text else error
    if value > domain.limit:
        fix = "Check the number"
        return Problem.LIMIT.at(
            span, what=f"`{name}`", amount=round(value), limit=domain.limit, fix=fix
        )
    if domain.whole and value != int(value):
        fix = f"Write {math.floor(value)} or {math.ceil(value)}."
        if name == "size":
            fix += " Only a single size can be a mean."
        return Problem.NOT_WHOLE.at(span, name=name, text=text, fix=fix)
    return None
