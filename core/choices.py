"""The choices that a specification makes. Each value is the word that the language and JSON use."""

from enum import StrEnum

# The link of each ratio, and the days in each unit of time.
RATIOS = {"odds ratio": "logit", "risk ratio": "log", "rate ratio": "log", "hazard ratio": "log"}
DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
# A period can have these lengths, though a rate is only for those above.
LENGTHS_OF_TIME = {**DAYS, "fortnight": 2 * DAYS["week"], "quarter": 3 * DAYS["month"]}


class LayoutKind(StrEnum):
    ARMS = "arms"
    STEPS = "steps"
    SEQUENCES = "sequences"


class Sampling(StrEnum):
    CROSS_SECTIONAL = "cross-sectional"
    COHORT = "cohort"
    OPEN_COHORT = "open cohort"


class Dropout(StrEnum):
    """What the shares of an `attrition` are of."""

    OVERALL = "overall"
    PER_PERIOD = "per period"
    BY_PERIOD = "by period"


class OutcomeKind(StrEnum):
    CONTINUOUS = "continuous"
    BINARY = "binary"
    COUNT = "count"
    SURVIVAL = "survival"


class OutcomeModel(StrEnum):
    LINEAR = "linear"
    MARGINAL = "marginal"
    CONDITIONAL = "conditional"


class Time(StrEnum):
    CATEGORICAL = "categorical"
    LINEAR = "linear"
    NONE = "none"


class Convention(StrEnum):
    """Which means give a binary or count outcome its variance."""

    BY_CELL = "by-cell"
    AVERAGE = "average"
    POOLED = "pooled"


class Aim(StrEnum):
    SUPERIORITY = "superiority"
    NON_INFERIORITY = "non-inferiority"
    EQUIVALENCE = "equivalence"


class Measure(StrEnum):
    """The form in which an effect is stated."""

    DIFFERENCE = "difference"
    # The value under the intervention.
    TO = "to"
    STANDARDISED = "standardised difference"
    ODDS_RATIO = "odds ratio"
    RISK_RATIO = "risk ratio"
    RATE_RATIO = "rate ratio"
    HAZARD_RATIO = "hazard ratio"

    @property
    def is_ratio(self) -> bool:
        return self.endswith("ratio")


class Course(StrEnum):
    """How an effect runs over the periods since its condition began: in truth, or as it is fitted."""

    CONSTANT = "constant"
    BY_EXPOSURE = "by exposure"
    SLOPE = "slope"


class DfRule(StrEnum):
    SATTERTHWAITE = "satterthwaite"
    KENWARD_ROGER = "kenward-roger"
    CLUSTERS = "clusters"
    BLOCKS = "blocks"
    BETWEEN_WITHIN = "between-within"
    CONTAINMENT = "containment"
    CLUSTER_PERIODS = "cluster-periods"
    RESIDUAL = "residual"
    NORMAL = "normal"
    STATED = "stated"

    @property
    def uses_reml(self) -> bool:
        """The other rules count."""
        return self in (DfRule.SATTERTHWAITE, DfRule.KENWARD_ROGER)


class Sandwich(StrEnum):
    """The small-sample correction of a sandwich variance."""

    KAUERMANN_CARROLL = "kauermann-carroll"
    MANCL_DEROUEN = "mancl-derouen"
    NONE = "none"


class Rule(StrEnum):
    """How several primary outcomes decide a trial."""

    # Each must reach the target, by itself.
    EACH = "each primary"
    ALL = "co-primary"
    ANY = "any primary"

    @property
    def is_joint(self) -> bool:
        return self is not Rule.EACH


class Boundary(StrEnum):
    """The bounds at which a look stops the trial with a result."""

    OBRIEN_FLEMING = "O'Brien-Fleming"
    POCOCK = "Pocock"
    HAYBITTLE_PETO = "Haybittle-Peto"
    OBRIEN_FLEMING_SPENDING = "O'Brien-Fleming spending"
    POCOCK_SPENDING = "Pocock spending"

    @property
    def is_spending(self) -> bool:
        return self.endswith("spending")
