"""The random terms of `compiler/ir/terms.py`, under the names that a program gives them."""

from dataclasses import dataclass
from math import prod

import numpy as np

from trialspec.backends.codegen.expressions import ONE, Expression, Variable
from trialspec.backends.codegen.printing import identifier
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.structures import DECAYING, FRESH, LASTING
from trialspec.compiler.ir.terms import RandomEffect, Term


@dataclass(frozen=True, eq=False)
class Column:
    effect: RandomEffect
    name: str
    # The variables whose product says where it acts, and that product times its scale.
    support: list[str]
    loading: Expression


@dataclass(frozen=True, eq=False)
class NamedTerm:
    term: Term
    # That of its first column.
    name: str
    columns: list[Column]
    # By row and column of its covariance matrix, in the order of `Term.parameters`.
    parameters: dict[tuple[int, int], str]
    rate: str


def named(term: Term) -> NamedTerm:
    columns = list(map(_column, term.columns))
    parameters = {
        (i, j): columns[i].name + ("" if i == j else f"_covariance_{j + 1}" if j else "_covariance")
        for i, j in term.parameters
    }
    rate = identifier(term.rate.name) if term.rate else ""
    return NamedTerm(term, columns[0].name, columns, parameters, rate)


def _column(effect: RandomEffect) -> Column:
    name = identifier(effect.component.word)
    support = [effect.variable.name] if effect.variable else []
    if effect.arms:
        name, support = f"{name}_{effect.arms[0] + 1}", [f"in_arm_{effect.arms[0] + 1}", *support]
    factors = map(Variable, filter(None, [*support, effect.scale.value]))
    return Column(effect, name, support, prod(factors, start=ONE))


def obstacle(model: Model) -> str:
    """What neither language can do for a term, if anything."""
    in_datasets = {"treated": model.schedule.dose, "time": np.arange(model.schedule.periods)}
    for effect in model.covariance.effects:
        if effect.structure not in (LASTING, FRESH, DECAYING):
            return f"give `{effect.name}` a correlation over time that is {effect.structure.name}"
        if variable := effect.variable:
            difference = variable.values(model.schedule) - in_datasets.get(variable.name, np.inf)
            if (model.observed & (difference != 0)).any():
                return f"work out `{variable.name}`, the variable that `{effect.name}` multiplies"
    return ""
