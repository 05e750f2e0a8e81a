"""The values that each named number may take."""

import math
from dataclasses import dataclass

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem
from trialspec.core.source import Span


@dataclass(frozen=True)
class Domain:
    allowed: str = "a number"
    low: float = -math.inf
    high: float = math.inf
    ends_included: bool = True
    whole: bool = False
    limit: float = math.inf
    top_excluded: bool = False

    def holds(self, value: float) -> bool:
        if self.ends_included:
            return self.low <= value <= self.high and not (self.top_excluded and value == self.high)
        return self.low < value < self.high


def _count(least: int, limit: int) -> Domain:
    return Domain(f"at least {least}", least, whole=True, limit=limit)


_SHARE = Domain("from 0 to 1", 0, 1)
_PROBABILITY = Domain("above 0 and below 1", 0, 1, ends_included=False)
_POSITIVE = Domain("above 0", 0, ends_included=False)
_VARIANCE = Domain("0 or more, as it is a variance", 0)

DOMAINS = {
    "clusters": _count(1, limits.CLUSTERS),
    "people": _count(1, limits.PEOPLE),
    "size": _count(1, limits.SIZE),
    "subclusters": _count(1, limits.CLUSTERS),
    "blocks": _count(2, limits.CLUSTERS),
    "batches": _count(1, limits.PERIODS),
    "every": _count(0, limits.PERIODS),
    **dict.fromkeys(("within-subcluster icc", "between-subcluster icc", "block icc"), _SHARE),
    **dict.fromkeys(("subcluster cac", "subcluster decay"), _SHARE),
    **dict.fromkeys(("block", "block treatment", "subcluster", "subcluster-period"), _VARIANCE),
    **dict.fromkeys(
        ("attrition", "lost clusters"), Domain("from 0 to below 1", 0, 1, top_excluded=True)
    ),
    **dict.fromkeys(("person r2", "subcluster r2", "cluster r2"), _SHARE),
    **dict.fromkeys(("between-period icc", "within-person icc"), _SHARE),
    "multiple": _count(1, limits.CLUSTERS),
    "cluster covariates": _count(1, limits.COVARIATES),
    "mean size": Domain("at least 1", 1, limit=limits.SIZE),
    "cv": Domain("from 0 to 3", 0, 3),
    "df": Domain("at least 1", 1),
    "pattern": _SHARE,
    "treatment correlation": Domain("from -1 to 1", -1, 1),
    **dict.fromkeys(("steps", "follow-up", "per step"), _count(1, limits.PERIODS)),
    **dict.fromkeys(("baseline", "transition", "extra"), _count(0, limits.PERIODS)),
    **dict.fromkeys(("icc", "cac", "iac", "decay", "person decay", "churn"), _SHARE),
    **dict.fromkeys(("risk", "alpha", "power"), _PROBABILITY),
    **dict.fromkeys(("sd", "variance", "residual sd", "rate"), _POSITIVE),
    **dict.fromkeys(("odds ratio", "risk ratio", "rate ratio", "hazard ratio"), _POSITIVE),
    **dict.fromkeys(("person-time", "dispersion factor", "per"), _POSITIVE),
    "negative binomial": Domain("0 or more", 0),
    **dict.fromkeys(
        ("between-cluster cv", "block cv", "subcluster cv"), Domain("from 0 to 3", 0, 3)
    ),
    **dict.fromkeys(("cluster", "cluster-period", "person", "residual", "treatment"), _VARIANCE),
    **dict.fromkeys(("mean", "difference", "standardised difference", "trend"), Domain()),
}


def objection(name: str, value: float, span: Span) -> Diagnostic | None:
    """Why a quantity cannot take this value, if it cannot."""
    domain = DOMAINS[name]
    text = f"{value:.10g}"
    if not domain.holds(value):
        percentage = domain.high <= 3 and domain.holds(value / 100) and abs(value) >= 2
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
