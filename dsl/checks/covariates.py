"""Covariates, by the variance that they explain."""

import math

from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.trial import Covariates, Layout, Outcome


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
    stated = numbers.pop("cluster covariates", None)
    count = stated.value if stated else int("cluster r2" in numbers)
    return Covariates(numbers, 0 if math.isnan(count) else int(count), clause.span)
