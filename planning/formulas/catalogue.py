"""The published methods for power: what each is for, who uses it, and how it differs from ours."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from trialspec.core.choices import Aim, Measure, OutcomeKind, OutcomeModel
from trialspec.planning.formulas import hayes_bennett, powers
from trialspec.planning.formulas.design import Design, first_reason
from trialspec.planning.formulas.published import (
    hooper,
    parallel,
    van_breukelen,
    van_breukelen_obstacle,
)

_MEANS = OutcomeKind.CONTINUOUS, OutcomeKind.BINARY, OutcomeKind.COUNT
_RISKS, _SURVIVAL = (OutcomeKind.BINARY,), (OutcomeKind.SURVIVAL,)
_PURPOSES = {_MEANS: "means, risks and rates", _RISKS: "risks", _SURVIVAL: "survival"}
_SUPERIORITY, _WITH_A_MARGIN = (Aim.SUPERIORITY,), (Aim.SUPERIORITY, Aim.NON_INFERIORITY)


def _two_samples(design: Design) -> str:
    return design.obstacle() or first_reason(
        (design.layout.periods > 1 or not design.has_arms, "it is for two arms, measured once")
    )


@dataclass(frozen=True)
class Method:
    name: str
    assumes: str
    used_by: str
    # Keys of `WORKS`.
    works: tuple[str, ...]
    formula: Callable[[powers.Contrast], float]
    outcomes: tuple[OutcomeKind, ...]
    aims: tuple[Aim, ...] = _SUPERIORITY
    design_obstacle: Callable[[Design], str] = _two_samples
    design_effect: Callable[[Design], float] = parallel
    # The clusters that each arm gets in place of a t test.
    added: Callable[[Design], int] = lambda _: 0
    # Whether its test rejects less often than a z test.
    is_corrected: bool = False
    # How a report describes it. The first that has this and applies stands beside our answer.
    as_usual: str = ""

    def obstacle(self, design: Design) -> str:
        """Why it is not for this kind of trial, or nothing."""
        outcome, margin = design.trial.outcome, design.trial.analysis.margin
        is_conditional = design.model.response.model is OutcomeModel.CONDITIONAL
        return first_reason(
            (outcome.kind not in self.outcomes, f"it is for {_PURPOSES[self.outcomes]}"),
            (
                (margin.aim if margin else Aim.SUPERIORITY) not in self.aims,
                f"it is for a test of {' or '.join(self.aims)}",
            ),
            (
                margin and margin.measure.is_ratio and margin.measure is not Measure.HAZARD_RATIO,
                "it is for a margin that is a difference",
            ),
            (is_conditional, "the model is conditional on the cluster"),
        ) or self.design_obstacle(design)

    def power(self, design: Design) -> float:
        """NaN if no clusters are left once those that it adds are taken away."""
        if (added := self.added(design)) and min(arm.clusters for arm in design.arms) <= added:
            return math.nan
        return self.formula(powers.Contrast(design))


def _unlike_arms(design: Design) -> str:
    if not design.has_arms:
        return ""
    control, treated = ((arm.clusters, arm.size, arm.icc) for arm in design.arms)
    is_alike = all(map(math.isclose, control, treated))
    return "" if is_alike else "it is for arms with the same clusters, sizes and ICC"


def _calculator_obstacle(design: Design) -> str:
    return first_reason((not design.layout.clustered, "it is for clusters")) or design.obstacle()


def _clustersampsi_obstacle(design: Design) -> str:
    response = design.model.response
    is_plain = response.time_at_risk[0] == 1 and not response.is_overdispersed
    return (
        _calculator_obstacle(design)
        or _two_samples(design)
        or _unlike_arms(design)
        or first_reason(
            (
                design.trial.outcome.kind is OutcomeKind.COUNT and not is_plain,
                "its ICC for a rate is of Poisson counts in one unit of time",
            )
        )
    )


METHODS = (
    Method(
        "donner-klar",
        "people / design effect",
        "Stata twomeans, clusterPower",
        ("donner", "eldridge"),
        powers.donner_klar,
        _MEANS,
        _WITH_A_MARGIN,
        as_usual="the normal approximation for two samples",
    ),
    Method(
        "van-breukelen",
        "efficiency of unequal sizes",
        "Stata cvcluster, powertools",
        ("van breukelen",),
        powers.van_breukelen,
        _MEANS,
        _WITH_A_MARGIN,
        lambda design: _two_samples(design) or van_breukelen_obstacle(design),
        van_breukelen,
    ),
    Method(
        "fleiss",
        "pooled risk under the null",
        "Stata twoproportions, base R",
        ("fleiss",),
        powers.fleiss,
        _RISKS,
    ),
    Method(
        "fleiss-corrected",
        "continuity correction",
        "Stata sampsi",
        ("fleiss",),
        powers.fleiss_corrected,
        _RISKS,
        is_corrected=True,
    ),
    Method("arcsine", "arcsine scale", "pwr", ("cohen",), powers.arcsine, _RISKS),
    Method(
        "clustersampsi",
        "one cluster added to an arm",
        "Stata clustersampsi",
        ("clustersampsi",),
        powers.clustersampsi,
        _MEANS,
        design_obstacle=_clustersampsi_obstacle,
        added=lambda _: 1,
    ),
    Method(
        "hayes-bennett",
        "clusters added to each arm",
        "trials with a CV, k",
        ("hayes",),
        powers.hayes_bennett,
        _MEANS,
        design_obstacle=hayes_bennett.obstacle,
        design_effect=lambda design: hayes_bennett.terms(design).design_effect(design.whole.size),
        added=hayes_bennett.added,
        as_usual="Hayes and Bennett's, which adds clusters to each arm in place of a t test",
    ),
    Method(
        "farrington-manning",
        "null variance on the margin",
        "gsDesign, rpact",
        ("farrington",),
        powers.farrington_manning,
        _RISKS,
        (Aim.NON_INFERIORITY,),
    ),
    Method(
        "schoenfeld",
        "events of both arms pooled",
        "gsDesign, rpact",
        ("schoenfeld",),
        powers.schoenfeld,
        _SURVIVAL,
        _WITH_A_MARGIN,
        as_usual="Schoenfeld's, a normal approximation from the events of both arms",
    ),
    Method(
        "freedman",
        "hazard ratio, not its log",
        "Stata logrank, powerSurvEpi",
        ("freedman",),
        powers.freedman,
        _SURVIVAL,
    ),
    Method(
        "shiny-crt",
        "one variance for all cells",
        "Shiny CRT (Hooper's formula)",
        ("shiny crt", "hooper"),
        powers.shiny_crt,
        _MEANS,
        design_obstacle=lambda design: _calculator_obstacle(design) or _unlike_arms(design),
        design_effect=hooper,
        as_usual="the normal approximation with Hooper and others' design effect",
    ),
)
