"""Each variance as a formula in the stated numbers, for R and SAS. `{name}` is a stated number."""

from typing import NamedTuple

from trialspec.backends.codegen.recipe import Recipe, identifier, product
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.terms import Component, Scale
from trialspec.core.choices import Sampling

_SPREADS = {"sd": "{sd}^2", "variance": "{variance}", "residual sd": "{residual sd}^2"}
_NOT_OF_VARIANCE = ("control", "alpha", "df", "cv", "blocks", "batches", "every", "subclusters")
_DECAYS = ("decay", "subcluster decay", "person decay")
_OVER_TIME = (
    "cac",
    "subcluster cac",
    "iac",
    "churn",
    *_DECAYS,
    "between-period icc",
    "within-person icc",
)


class Formulas(NamedTuple):
    # The stated numbers and the derived variances, by their variables.
    inputs: dict[str, float]
    variances: dict[str, str]
    # Each arm's total variance, where an effect is in units of that.
    arm_variances: list[str]
    # Of a continuous outcome under control.
    total_sd: str


def variable(name: str) -> str:
    """For a stated number. A component is not named as its level, which is a column."""
    if name in {component.word for component in Component}:
        return f"{identifier(name)}_variance"
    return "total_variance" if name == "variance" else identifier(name)


def _numbers(recipe: Recipe) -> dict[str, float]:
    """Those that matter, and the defaults that a reader may want to change."""
    stated, one_period = recipe.stated, recipe.model.schedule.periods == 1
    numbers = {
        name: value
        for name, value in stated.numbers.items()
        if name not in _NOT_OF_VARIANCE
        and not (one_period and name in _OVER_TIME)
        and not (name in _DECAYS and value == 1)
    }
    if stated.by_components:
        for effect in (each.effect for each in recipe.effects if not each.effect.is_residual):
            numbers.setdefault(effect.component.word, 0)
    elif recipe.model.groups.clustered and not one_period and "between-period icc" not in numbers:
        numbers.setdefault("cac", 1)
    return numbers


def formulas(recipe: Recipe, reference: str = "{}") -> Formulas:
    """`reference` says how the language refers to a variable."""
    numbers, sequences = _numbers(recipe), recipe.stated.sequences
    inputs = {variable(name): value for name, value in numbers.items()}
    names_by_arm = []
    for arm, sequence in enumerate(sequences, 1):
        inputs |= {f"{name}_{arm}": value for name, value in sequence.own.items()}
        names = {name: variable(name) for name in numbers} | {
            name: f"{name}_{arm}" for name in sequence.own
        }
        names_by_arm.append({name: reference.format(each) for name, each in names.items()})
    variances: dict[str, str] = {}
    arm_variances = []
    for each in recipe.effects:
        names = names_by_arm[each.effect.arms[0] if each.effect.arms else 0]
        every = _every_variance(recipe, set(names))
        found = {each.name: every[each.effect.component]}
        if each.effect.scale is Scale.ARM_SD:
            found[each.name] = "{block icc}"
            arm_variances = [_total(recipe, set(own)).format_map(own) for own in names_by_arm]
        r2 = f"{each.effect.level.word} r2"
        if r2 in names and each.effect.component is _explained(recipe, each.effect.level):
            found[each.name] = product(found[each.name], f"(1 - {{{r2}}})")
        if slope := each.slope:
            cluster = product("{cluster}", f"(1 - {{{r2}}})" if r2 in names else "1")
            correlated = f"{{treatment correlation}} * ({cluster} * {{treatment}})^0.5"
            found[slope.name] = every[slope.effect.component]
            found[f"{slope.name}_covariance"] = (
                "0" if each.effect.covariance_is_free else correlated
            )
        variances |= {name: formula.format_map(names) for name, formula in found.items()}
    return Formulas(inputs, variances, arm_variances, _total_sd(recipe, names_by_arm[0]))


def unfollowed(recipe: Recipe, found: Formulas) -> dict[str, float]:
    """The variables whose edit would need another program, and the values that they must keep."""
    kept: dict[str, float] = {}
    if recipe.model.schedule.periods == 1 or recipe.model.fixed.by_exposure:
        kept |= {identifier(name): value for name, value in recipe.stated.timing.items()}
    # Where the stated numbers cancel or are 0, a formula leaves them out.
    is_folded = any(formula.partition(" ")[0] == "0" for formula in found.variances.values())
    return kept | found.inputs if is_folded else kept


def _every_variance(recipe: Recipe, given: set[str]) -> dict[Component, str]:
    if recipe.stated.by_components:
        return _from_components(recipe, given)
    return (
        _from_cvs(recipe, given)
        if "between-cluster cv" in given
        else _from_correlations(recipe, given)
    )


def _total_sd(recipe: Recipe, names: dict[str, str]) -> str:
    total = _total(recipe, set(names)).format_map(names)
    if recipe.stated.by_components:
        total = " + ".join(
            names[c.word] for c in Component if c.word in names and not c.is_of_treatment
        )
    return "1" if total == "1" else f"sqrt({total})"


def _from_cvs(recipe: Recipe, given: set[str]) -> dict[Component, str]:
    """The people's own variance splits as it would without clusters."""
    between, within = "{between-cluster cv}^2", "{subcluster cv}^2"
    cac = "{cac}" if "cac" in given else "1"
    subcluster_cac = "{subcluster cac}" if "subcluster cac" in given else cac
    block = "{block cv}^2" if "block cv" in given else "0"
    passing = "1" if recipe.model.groups.subclusters_are_new else f"(1 - {subcluster_cac})"
    return {
        **_from_correlations(recipe, given),
        Component.BLOCK: block,
        Component.CLUSTER: product(cac, between)
        if block == "0"
        else f"({product(cac, between)} - {block})",
        Component.CLUSTER_PERIOD: product("(1 - {cac})", between),
        Component.SUBCLUSTER: product(subcluster_cac, within),
        Component.SUBCLUSTER_PERIOD: product(passing, within),
    }


def _explained(recipe: Recipe, level: Level) -> Component:
    """The most lasting part of a level's variance."""
    return next(e.effect.columns[0].component for e in recipe.effects if e.effect.level is level)


def _within(given: set[str]) -> str:
    """The correlation of the two most alike people in one period, if there is one."""
    return next(
        (f"{{{name}}}" for name in ("within-subcluster icc", "icc", "block icc") if name in given),
        "",
    )


def _total(recipe: Recipe, given: set[str]) -> str:
    name = next((name for name in _SPREADS if name in given), "")
    total = _SPREADS.get(name, "1")
    is_within = name == "residual sd" or recipe.stated.as_residual
    return f"{total} / (1 - {_within(given)})" if is_within and _within(given) else total


def _iac(recipe: Recipe, given: set[str], between_periods: str) -> str:
    """Nothing where nobody is measured twice."""
    if "within-person icc" not in given:
        return "{iac}" if "iac" in given else ""
    if not _within(given):
        return "{within-person icc}"
    shared = between_periods if recipe.model.groups.clustered else "{block icc}"
    share = f"(({{within-person icc}} - {shared}) / (1 - {_within(given)}))"
    # Rounding must not leave a trace of a variance at either end of the range.
    is_at_an_end = recipe.lacks_residual or not recipe.model.covariance.has(Component.PERSON)
    return f"(round(1e12 * {share}) / 1e12)" if is_at_an_end else share


def _from_correlations(recipe: Recipe, given: set[str]) -> dict[Component, str]:
    total, own = _total(recipe, given), f"(1 - {_within(given)})" if _within(given) else "1"
    between = "{between-subcluster icc}" if "between-subcluster icc" in given else "{icc}"
    cac = "{cac}" if "cac" in given else "1"
    cluster, cluster_period = product(cac, between), product("(1 - {cac})", between)
    if "between-period icc" in given:
        cluster, cluster_period = "{between-period icc}", "({icc} - {between-period icc})"
    iac = _iac(recipe, given, cluster)
    if "block icc" in given:
        # Rounding must not leave a trace of a variance where the two are equal.
        is_spent = not any(
            e.component is Component.CLUSTER for e in recipe.model.covariance.effects
        )
        cluster = (
            "0"
            if is_spent and recipe.stated.numbers["block icc"]
            else f"({cluster} - {{block icc}})"
        )
    subcluster = "({within-subcluster icc} - {between-subcluster icc})"
    subcluster_cac = "{subcluster cac}" if "subcluster cac" in given else cac
    passing = "1" if recipe.model.groups.subclusters_are_new else f"(1 - {subcluster_cac})"
    lasting = product(iac or "0", "(1 - {churn})" if "churn" in given else "1")
    residual = f"(1 - {lasting})" if iac else "1"
    if {"churn", "person r2"} <= given:
        residual = f"(1 - {iac} + {iac} * {{churn}} * (1 - {{person r2}}))"
    return {
        Component.BLOCK: product("{block icc}", total),
        Component.CLUSTER: product(cluster, total),
        Component.CLUSTER_PERIOD: product(cluster_period, total),
        Component.SUBCLUSTER: product(subcluster_cac, subcluster, total),
        Component.SUBCLUSTER_PERIOD: product(passing, subcluster, total),
        Component.PERSON: product(lasting, own, total),
        Component.RESIDUAL: product(residual, own, total),
    }


def _from_components(recipe: Recipe, given: set[str]) -> dict[Component, str]:
    found = {component: f"{{{component.word}}}" for component in Component}
    one_period = recipe.model.schedule.periods == 1
    for lasting in (Component.CLUSTER, Component.SUBCLUSTER):
        if one_period and f"{lasting.word}-period" in given:
            found[lasting] = f"({found[lasting]} + {{{lasting.word}-period}})"
    if recipe.model.groups.subclusters_are_new and "subcluster" in given:
        found[Component.SUBCLUSTER_PERIOD] = "({subcluster} + {subcluster-period})"
    lost = "0"
    if "person" in given and (one_period or recipe.stated.sampling is Sampling.OPEN_COHORT):
        lost = "{person}" if one_period else "{churn} * {person}"
        if "person r2" in given and not one_period:
            lost += " * (1 - {person r2})"
        found[Component.PERSON] = "(1 - {churn}) * {person}"
    if not recipe.model.response.is_continuous:
        return {**found, Component.TURNOVER: lost, Component.RESIDUAL: "1"}
    return {
        **found,
        Component.RESIDUAL: "{residual}" if lost == "0" else f"({{residual}} + {lost})",
    }
