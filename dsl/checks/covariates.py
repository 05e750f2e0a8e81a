"""Covariates, by the variance that they explain."""

import math

from trialspec.core.quantities import REPLACES
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.trial import Covariates, Layout, Number, Outcome


def _square(r: float) -> float:
    return r * r


def read_covariates(reader: Reader, layout: Layout | None, outcome: Outcome | None) -> Covariates:
    clause = reader.one("covariates")
    if clause is None or layout is None:
        return Covariates()
    if outcome and not outcome.is_continuous:
        fix = "Remove it, and state the correlations or components that are left after adjustment"
        reader.refuse(
            clause.span, f"an r2 is for continuous outcomes, and this is {outcome.kind}", fix
        )
    numbers = {slot: reader.optional("covariates", slot) for slot in clause.items}
    for name in [name for name in numbers if name in REPLACES]:
        (r2,), r, span = REPLACES[name], numbers.pop(name), clause.items[name].span
        if r2 in numbers:
            reader.conflict(span, f"`{name}`", f"`{r2}`", numbers[r2].span, "Keep one of them")
        numbers[r2] = Number.derived(_square, span, r)
    stated = numbers.pop("cluster covariates", None)
    count = stated.value if stated else int("cluster r2" in numbers)
    return Covariates(numbers, 0 if math.isnan(count) else int(count), clause.span)
