"""Contrasts: expressions to one weight for each condition."""

from trialspec.core import limits
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, advise
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing import syntax
from trialspec.dsl.trial import Contrast, Layout

# A weight for each condition's name; the empty name holds the constant.
Weights = dict[str, float]
_ROUNDING = 1e-9


def read_contrasts(reader: Reader, layout: Layout) -> tuple[Contrast, ...]:
    clauses = reader.all("contrast")
    if not reader.within_limit(layout.span, "Contrasts", len(clauses), limits.CONTRASTS):
        return ()
    contrasts = []
    for clause in clauses:
        if (expression := clause.statement.expression) is None:
            continue
        try:
            weights = _weights(expression, layout.conditions)
        except SpecError as error:
            reader.diagnostics += error.diagnostics
        else:
            contrasts.append(
                Contrast(clause.name or expression.span.text, weights, expression.span)
            )
    return tuple(contrasts)


def _weights(expression: syntax.Expression, conditions: tuple[str, ...]) -> tuple[float, ...]:
    span = expression.span
    found = _evaluate(expression, conditions)
    if found.get(""):
        raise SpecError(Problem.NOT_LINEAR.at(span, cause="adds a constant"))
    weights = tuple(found.get(name, 0.0) for name in conditions)
    largest = max(map(abs, weights))
    if largest < _ROUNDING:
        fix = "Compare different conditions"
        raise SpecError(Problem.NOT_ESTIMABLE.at(span, cause="its weights are all 0", fix=fix))
    if abs(sum(weights)) > _ROUNDING * largest:
        cause = f"its weights sum to {sum(weights):.6g}, not 0, so it depends on the period"
        fix = f"Balance it, as in `{conditions[1]} - {conditions[0]}`; write a third as `/ 3`"
        raise SpecError(Problem.NOT_ESTIMABLE.at(span, cause=cause, fix=fix))
    return weights


def _evaluate(node: syntax.Expression, conditions: tuple[str, ...]) -> Weights:
    if isinstance(node, syntax.Numeral):
        return {"": node.value}
    if not isinstance(node, syntax.Chain):
        if node.text not in conditions:
            what, advice = "a condition of this trial", advise(node.text, conditions)
            raise SpecError(
                Problem.UNKNOWN_NAME.at(node.span, name=node.text, what=what, advice=advice)
            )
        return {node.text: 1.0}
    total = _evaluate(node.first, conditions)
    for operator, operand in node.rest:
        total = _combine(total, operator, _evaluate(operand, conditions), node)
        if any(abs(weight) > limits.LARGEST_NUMBER for weight in total.values()):
            raise SpecError(Problem.NOT_LINEAR.at(node.span, cause="has weights that overflow"))
    return total


def _combine(left: Weights, operator: str, right: Weights, node: syntax.Chain) -> Weights:
    if operator in "+-":
        sign = 1 if operator == "+" else -1
        return {name: left.get(name, 0.0) + sign * right.get(name, 0.0) for name in left | right}
    if operator == "*" and set(left) == {""}:
        left, right = right, left
    if set(right) != {""}:
        cause = "multiplies conditions" if operator == "*" else "divides by a condition"
        raise SpecError(Problem.NOT_LINEAR.at(node.span, cause=cause))
    if operator == "/" and right[""] == 0:
        raise SpecError(Problem.NOT_LINEAR.at(node.span, cause="divides by 0"))
    factor = right[""] if operator == "*" else 1 / right[""]
    return {name: weight * factor for name, weight in left.items()}
