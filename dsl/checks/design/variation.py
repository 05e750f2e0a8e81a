"""The standard deviation of sizes that are not yet known, as their coefficient of variation."""

import math

from trialspec.core.messages import Problem
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import UNKNOWN, Layout, Number, People


def cv_from_sd(reader: Reader, match: Match, layout: Layout, people: People) -> Number:
    """The SD is in the terms of the number beside it, unless that is for several clusters."""
    sd, basis = reader.number(match.values[0], "size sd", "size sd"), people.basis
    means = [size for size in people.sizes if isinstance(size, Number)]
    is_of_one = basis is None or basis.scope in ("cluster", "subcluster")
    if basis and is_of_one:
        means = [share.inputs[0] for share in means]
    cv = Number.derived(_over_first, match.span, sd, *{id(each): each for each in means}.values())
    fix, domain = "Give a `cv`, which is the SD over the mean", QUANTITIES["cv"].domain
    if UNKNOWN in cv.rests_on:
        reader.refuse(match.span, "the mean size is unknown, and an SD changes with it", fix)
    elif basis and not is_of_one and (basis.over_periods or basis.time or layout.subclusters):
        whole = "the SD of whole clusters' totals"
        reader.ambiguous(match.span, whole, "that of their parts", or_else="a `cv` in its place")
    elif any(math.isnan(each.value) for each in cv.inputs):
        pass
    elif len({each.value for each in means}) > 1:
        reader.refuse(match.span, "the arms have different mean sizes, and share one CV", fix)
    elif not domain.holds(cv.value):
        facts = {"allowed": domain.allowed, "text": f"{cv.value:.4g}, the SD over the mean"}
        reader.report(Problem.OUT_OF_RANGE, match.span, name="cv", fix="Check both.", **facts)
    return cv


def _over_first(sd: float, *means: float) -> float:
    return sd / means[0]
