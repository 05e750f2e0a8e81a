"""The links and families of `compiler/ir/families.py`, as formulas for a program."""

from collections.abc import Callable
from typing import NamedTuple

from trialspec.backends.codegen.expressions import ONE, Expression, exp, log
from trialspec.compiler.ir import families


class Link(NamedTuple):
    forward: Callable[[Expression], Expression]
    inverse: Callable[[Expression], Expression]
    # Of the mean by the linear predictor, as a function of the mean.
    derivative: Callable[[Expression], Expression]


class Family(NamedTuple):
    # One observation's variance on the link scale, from its mean, that derivative and its time at risk.
    working_variance: Callable[[Expression, Expression, Expression], Expression]
    # Its name in R and in SAS, and R that draws the total of `d$n` people of mean `mu`.
    name: str = ""
    draw: str = ""


LINKS = {
    families.IDENTITY: Link(lambda mean: mean, lambda eta: eta, lambda _: ONE),
    families.LOG: Link(log, exp, lambda mean: mean),
    families.LOGIT: Link(
        lambda risk: log(risk / (1 - risk)),
        lambda eta: 1 / (ONE + exp(-eta)),
        lambda risk: risk * (1 - risk),
    ),
    families.LOG_HAZARD: Link(
        lambda risk: log(-log(1 - risk)),
        lambda eta: 1 - exp(-exp(eta)),
        lambda risk: -(1 - risk) * log(1 - risk),
    ),
}
FAMILIES = {
    families.GAUSSIAN: Family(lambda *_: ONE, draw="rnorm(nrow(d), mu, sqrt(variance$residual))"),
    families.BINOMIAL: Family(
        lambda risk, derivative, _: risk * (1 - risk) / derivative**2,
        "binomial",
        "rbinom(nrow(d), d$n, mu)",
    ),
    families.POISSON: Family(
        lambda rate, derivative, time: (rate / derivative) ** 2 / (rate * time),
        "poisson",
        "rpois(nrow(d), d$n * mu)",
    ),
    # The information on a log hazard is the number of events (Schoenfeld 1983).
    families.SURVIVAL_BY_RISK: Family(lambda risk, *_: 1 / risk),
    families.SURVIVAL_BY_RATE: Family(lambda rate, _, time: 1 / (1 - exp(-rate * time))),
}
