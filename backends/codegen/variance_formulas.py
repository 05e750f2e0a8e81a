"""Each variance as a formula in the stated numbers. `compiler/variances.py` gives their sources."""

from typing import NamedTuple

from trialspec.backends.codegen.expressions import ONE, ZERO, Expression, Setting, call, sqrt
from trialspec.backends.codegen.printing import identifier
from trialspec.backends.codegen.terms import effects_of, lacks_residual
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component, Scale

_NOT_OF_VARIANCE = ("control", "alpha", "df", "cv", "blocks", "batches", "every", "subclusters")
_DECAYS = ("decay", "subcluster decay", "person decay")
_OVER_TIME = ("cac", "subcluster cac", "iac", "churn", "between-period icc", "within-person icc")


class Formulas(NamedTuple):
    # The stated numbers and the derived variances, by their variables.
    inputs: dict[str, float]
    variances: dict[str, Expression]
    # Each arm's total variance, where an effect is in units of that.
    arm_variances: list[Expression]
    # Of a continuous outcome under control.
    total_sd: Expression
    # The variables whose edit would need another program, and the values that they must keep.
    unfollowed: dict[str, float]


class _Given(dict[str, Expression]):
    """One arm's stated numbers, by the language's words. One that is left out is 0."""

    def __missing__(self, word: str) -> Expression:
        return ZERO


def formulas(model: Model) -> Formulas:
    stated, numbers, effects = model.assumptions, _numbers(model), effects_of(model)
    inputs = {_variable(word): value for word, value in numbers.items()}
    arms = []
    for arm, sequence in enumerate(stated.sequences, 1):
        inputs |= {f"{word}_{arm}": value for word, value in sequence.own.items()}
        own = {word: Setting(f"{word}_{arm}") for word in sequence.own}
        arms.append(_Given({word: Setting(_variable(word)) for word in numbers} | own))
    variances: dict[str, Expression] = {}
    for each in effects:
        effect, given = each.effect, arms[each.effect.arms[0] if each.effect.arms else 0]
        every = (_from_components if stated.by_components else _from_correlations)(model, given)
        own_variance = (
            given["block icc"] if effect.scale is Scale.ARM_SD else every[effect.component]
        )
        # Covariates explain the most lasting part of a level's variance, which is listed first.
        if (
            effect.component
            is next(e.effect for e in effects if e.effect.level is effect.level).component
        ):
            own_variance *= 1 - given[f"{effect.level.word} r2"]
        variances[each.name] = own_variance
        if slope := each.slope:
            variances[slope.name] = every[slope.effect.component]
            correlation = given[f"{slope.effect.component.word} correlation"]
            variances[f"{slope.name}_covariance"] = (
                correlation * (own_variance * variances[slope.name]) ** 0.5
            )
    kept: dict[str, float] = {}
    if model.schedule.periods == 1 or model.fixed.by_exposure:
        kept |= {identifier(word): value for word, value in stated.timing.items()}
    # Where the stated numbers cancel or are 0, a formula leaves them out.
    kept |= inputs if ZERO in variances.values() else {}
    by_arm = any(each.effect.scale is Scale.ARM_SD for each in effects)
    totals = [_total(model, given) for given in arms]
    return Formulas(inputs, variances, totals if by_arm else [], sqrt(totals[0]), kept)


def _variable(word: str) -> str:
    """For a stated number. A component is not named as its level, which is a column."""
    if word in {component.word for component in Component}:
        return f"{identifier(word)}_variance"
    return "total_variance" if word == "variance" else identifier(word)


def _numbers(model: Model) -> dict[str, float]:
    """Those that matter, and the defaults that a reader may want to change."""
    stated, one_period = model.assumptions, model.schedule.periods == 1
    numbers = {
        word: value
        for word, value in stated.numbers.items()
        if word not in _NOT_OF_VARIANCE
        and not (one_period and word in _OVER_TIME)
        and not (word in _DECAYS and (one_period or value == 1))
    }
    if stated.by_components:
        for effect in (each.effect for each in effects_of(model) if not each.effect.is_residual):
            numbers.setdefault(effect.component.word, 0)
    elif model.groups.clustered and not one_period and "between-period icc" not in numbers:
        numbers.setdefault("cac", 1)
    return numbers


def _within(given: _Given) -> Expression:
    """The correlation of the two most alike people in one period."""
    return given.get("within-subcluster icc", given.get("icc", given["block icc"]))


def _total(model: Model, given: _Given) -> Expression:
    """For a binary or count outcome with correlations, in units of its working variance."""
    if model.assumptions.by_components:
        return sum((given[each.word] for each in Component if not each.is_of_treatment), ZERO)
    if "sd" in given or "variance" in given:
        return given["sd"] ** 2 if "sd" in given else given["variance"]
    is_within = "residual sd" in given or model.assumptions.as_residual
    return given.get("residual sd", ONE) ** 2 / (1 - _within(given)) if is_within else ONE


def _iac(model: Model, given: _Given, shared: Expression) -> Expression:
    """`shared` is the correlation of two people of one cluster or block in different periods."""
    if "within-person icc" not in given:
        return given["iac"]
    iac = (given["within-person icc"] - shared) / (1 - _within(given))
    # Rounding must not leave a trace of a variance at either end of the range.
    is_at_an_end = lacks_residual(model) or not model.covariance.has(Component.PERSON)
    return call("round", iac * 1e12) / 1e12 if is_at_an_end and shared != ZERO else iac


def _from_correlations(model: Model, given: _Given) -> dict[Component, Expression]:
    """Or from CVs, beside which the people's own variance splits as it would without clusters."""
    total, within = _total(model, given), _within(given)
    by_cv = "between-cluster cv" in given
    if by_cv:
        levels = ("block", "between-cluster", "subcluster")
        (block, cluster, subcluster), unit = (given[f"{word} cv"] ** 2 for word in levels), ONE
    else:
        block, cluster = given["block icc"], given.get("between-subcluster icc", given["icc"])
        subcluster, unit = within - cluster, total
    cac = given.get("cac", ONE)
    lasting = given.get("between-period icc", cac * cluster)
    passing = cluster - lasting if "between-period icc" in given else (1 - cac) * cluster
    # Rounding must not leave a trace of a variance where the block's is all that lasts.
    has_blocks = model.assumptions.numbers.get("block icc")
    is_spent = has_blocks and not model.covariance.has(Component.CLUSTER)
    subcluster_cac = ZERO if model.groups.subclusters_are_new else given.get("subcluster cac", cac)
    iac, churn = _iac(model, given, lasting if model.groups.clustered else block), given["churn"]
    residual = 1 - iac * (1 - churn)
    if "person r2" in given:
        residual = 1 - iac + iac * churn * (1 - given["person r2"])
    return {
        Component.BLOCK: block * unit,
        Component.CLUSTER: ZERO if is_spent else (lasting - block) * unit,
        Component.CLUSTER_PERIOD: passing * unit,
        Component.SUBCLUSTER: subcluster_cac * subcluster * unit,
        Component.SUBCLUSTER_PERIOD: (1 - subcluster_cac) * subcluster * unit,
        Component.PERSON: iac * (1 - churn) * (1 - within) * total,
        Component.RESIDUAL: residual * (1 - within) * total,
    }


def _from_components(model: Model, given: _Given) -> dict[Component, Expression]:
    found = {component: given[component.word] for component in Component}
    lost = given["churn"] * given["person"] * (1 - given["person r2"])
    found[Component.PERSON] = (1 - given["churn"]) * given["person"]
    # A unit that is seen in one period only has no part that lasts, and none that changes.
    if model.schedule.periods == 1:
        found[Component.CLUSTER] += given["cluster-period"]
        found[Component.SUBCLUSTER] += given["subcluster-period"]
        lost = given["person"]
    if model.groups.subclusters_are_new:
        found[Component.SUBCLUSTER_PERIOD] = given["subcluster"] + given["subcluster-period"]
    if model.response.is_continuous:
        return {**found, Component.RESIDUAL: given["residual"] + lost}
    return {**found, Component.TURNOVER: lost, Component.RESIDUAL: ONE}
