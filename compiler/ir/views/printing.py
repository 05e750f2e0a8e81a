"""A model as text, for those who work on the compiler. It shows the first scenario."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from trialspec.compiler.arrays import Array, scenario

if TYPE_CHECKING:
    from trialspec.compiler.ir.model import Model


def _numbers(values: Array) -> str:
    return f"[{', '.join(f'{value + 0.0:.6g}' for value in np.round(np.ravel(values), 12))}]"


def described(model: "Model") -> str:
    response = model.response
    sections = {
        "response": [f"{response.family.name}, {response.link.name} link, {response.model}"],
        "levels": [" > ".join(level.word for level in model.groups.levels)],
        "groups": _groups(model),
        "fixed effects": (
            f"{column.name}: {_numbers(value)}"
            for column, value in zip(model.fixed.columns, model.coefficients[0], strict=True)
        ),
        "random effects": _random_effects(model),
        "layers": (
            f"{s.level.word}: {len(s.period)} rows, copies {_numbers(s.copies[0].sum(axis=0))}"
            f"{', with X' if s.design else ''}{', own intercepts' if s.has_own_intercept else ''}"
            for s in model.layers
        ),
        "hypotheses": (
            f"{h.name}: L {' '.join(map(_numbers, h.L))}, null {h.null[0]:.6g}, {h.sides.value}, "
            f"alpha {h.alpha[0]:.6g}, df {model.fitting.df_rule}"
            for h in model.hypotheses
        ),
    }
    return "\n".join(f"{title}\n  " + "\n  ".join(lines) for title, lines in sections.items())


def _groups(model: "Model") -> Iterator[str]:
    groups = model.groups
    for index, sequence in enumerate(groups.sequence):
        sizes, dose = scenario(groups.sizes[0], index), model.schedule.dose[sequence]
        count = f"{groups.counts[0, index]:.6g} x {groups.subclusters[0]:g}"
        yield f"{model.schedule.sequences[sequence]}: {count} x {_numbers(sizes)}, dose {_numbers(dose)}"


def _random_effects(model: "Model") -> Iterator[str]:
    for term in model.covariance.terms:
        first, (variance, *others) = term.columns[0], term.parameters.values()
        line = f"{first.name}: {term.level.word}, {term.structure.name}, variance {variance.value[0]:.6g}"
        if first.scale.value:
            line += f" x {first.scale.value}^2"
        if term.rate:
            line += f", {term.rate.name} {term.rate.value[0]:.6g}"
        yield ", ".join([line, *(f"{each.name} {each.value[0]:.6g}" for each in others)])
