"""Each variance as a formula in the stated numbers. `compiler/variances.py` gives their sources."""

from typing import NamedTuple

from trialspec.backends.codegen.expressions import ONE, ZERO, Expression, Setting, names_in, sqrt
from trialspec.backends.codegen.printing import identifier
from trialspec.backends.codegen.terms import NamedTerm
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component, RandomEffect, Scale
from trialspec.core.choices import Course
from trialspec.core.quantities import DECAYS, QUANTITIES, REPLACES

_NOT_OF_VARIANCE = (
    "control",
    "alpha",
    "df",
    "cv",
    "blocks",
    "batches",
    "every",
    "subclusters",
    "take-up",
    "contamination",
)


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
    """One arm's numbers or variances, by the language's words. One that is left out is 0."""

    def __missing__(self, word: str) -> Expression:
        return ZERO


def formulas(model: Model, terms: list[NamedTerm]) -> Formulas:
    stated, effects = model.assumptions, [e for each in terms for e in each.term.columns]
    numbers = _numbers(model, effects)
    inputs = {_variable(word): value for word, value in numbers.items()}
    shared: dict[str, Expression] = {word: Setting(_variable(word)) for word in numbers}
    for level in (each.word for each in Level if f"{each.word} correlation" in numbers):
        # Not as a power, since SAS pastes in the text, and -0.5**2 is negative.
        r = shared[f"{level} correlation"]
        shared[f"{level} r2"] = r * r
    arms = []
    for arm, sequence in enumerate(stated.sequences, 1):
        inputs |= {f"{word}_{arm}": value for word, value in sequence.own.items()}
        own = {word: Setting(f"{word}_{arm}") for word in sequence.own}
        arms.append(_Given({**shared, **own}))
    variances: dict[str, Expression] = {}
    for each in terms:
        given = arms[min(each.term.columns[0].arms, default=0)]
        own_variances = [_variance(model, given, e, effects) for e in each.term.columns]
        for (i, j), name in each.parameters.items():
            # A slope's stated correlation is with the first column.
            correlation = ZERO if j else given[f"{each.term.columns[i].component.word} correlation"]
            covariance = correlation * (own_variances[j] * own_variances[i]) ** 0.5
            variances[name] = own_variances[i] if i == j else covariance
    kept: dict[str, float] = {}
    changes = any(each.course is not Course.CONSTANT for each in stated.effects)
    if model.schedule.periods == 1 or model.fixed.by_exposure or changes:
        kept |= {identifier(word): value for word, value in stated.timing.items()}
    # Where the stated numbers cancel or are 0, a formula leaves them out.
    # So it does a slope's correlation, where that or either variance is 0.
    unused = {n for n in inputs if n.endswith("_correlation")} - names_in(variances.values())
    is_folded = ZERO in variances.values() or any(inputs[name] for name in unused)
    kept |= inputs if is_folded else dict.fromkeys(sorted(unused), 0)
    by_arm = any(effect.scale is Scale.ARM_SD for effect in effects)
    totals = [_total(model, given) for given in arms]
    return Formulas(inputs, variances, totals if by_arm else [], sqrt(totals[0]), kept)


def _variable(word: str) -> str:
    """For a stated number. A component is not named as its level, which is a column."""
    if word in {component.word for component in Component}:
        return f"{identifier(word)}_variance"
    return "total_variance" if word == "variance" else identifier(word)


def _numbers(model: Model, effects: list[RandomEffect]) -> dict[str, float]:
    """Those that matter, and the defaults that a reader may want to change."""
    stated, one_period = model.assumptions, model.schedule.periods == 1
    worked_out = {each for word in stated.numbers for each in REPLACES.get(word, ())}
    numbers = {
        word: value
        for word, value in stated.numbers.items()
        if word not in (*_NOT_OF_VARIANCE, *worked_out)
        and not (one_period and QUANTITIES[word].is_over_time)
        and not (word in DECAYS and value == 1)
    }
    if stated.by_components:
        for effect in (e for e in effects if not e.is_residual and not e.variance.any()):
            numbers.setdefault(effect.component.word, 0)
    elif model.groups.clustered and not one_period and "cac" not in worked_out:
        numbers.setdefault("cac", 1)
    return numbers


def _variance(
    model: Model, given: _Given, effect: RandomEffect, effects: list[RandomEffect]
) -> Expression:
    if effect.scale is Scale.ARM_SD:
        return given["block icc"]
    work_out = _from_components if model.assumptions.by_components else _from_correlations
    # Covariates explain the most lasting part of a level's variance, which is listed first.
    parts = (e.component for e in effects if e.level is effect.level and not e.variable)
    explained = given[f"{effect.level.word} r2"] if effect.component is next(parts, None) else ZERO
    return work_out(model, given)[effect.component.word] * (1 - explained)


def _within(given: _Given) -> Expression:
    """The correlation of the two most alike people in one period."""
    return given.get("within-subcluster icc", given.get("icc", given["block icc"]))


def _total(model: Model, given: _Given) -> Expression:
    """For a binary or count outcome with correlations, in units of its working variance."""
    if model.assumptions.by_components:
        return sum((given[each.word] for each in Component if not each.variable), ZERO)
    if "sd" in given or "variance" in given:
        return given["sd"] ** 2 if "sd" in given else given["variance"]
    is_within = "residual sd" in given or model.assumptions.as_residual
    return given.get("residual sd", ONE) ** 2 / (1 - _within(given)) if is_within else ONE


def _iac(model: Model, given: _Given, shared: Expression) -> Expression:
    """`shared` is the correlation of the two most alike people in different periods."""
    if "baseline correlation" in given and model.groups.clustered:
        return given["baseline correlation"]
    if (stated := given.get("within-person icc", given.get("baseline correlation"))) is None:
        return given["iac"]
    # Rounding must not leave a trace of a variance at either end of the range.
    if model.assumptions.lacks_residual:
        return ONE
    could_last = all(model.assumptions.numbers.get(word) != 1 for word in ("churn", "person r2"))
    if could_last and not model.covariance.has(Component.PERSON):
        return ZERO
    return (stated - shared) / (1 - _within(given))


def _of_subclusters(
    model: Model, given: _Given, cac: Expression, lasting: Expression, share: Expression
) -> tuple[Expression, Expression]:
    """Their share of the variance, as the part that lasts and the rest. `lasting` is the clusters'."""
    if model.groups.subclusters_are_new:
        return ZERO, share
    if "within-subcluster between-period icc" not in given:
        cac = given.get("subcluster cac", cac)
        return cac * share, (1 - cac) * share
    # Rounding must not leave a trace of a variance at either end of the range.
    numbers = model.assumptions.numbers
    is_none = numbers["within-subcluster icc"] == numbers["between-subcluster icc"]
    kept = {0.0: ZERO, 1.0: share}.get(
        0 if is_none else numbers["subcluster cac"],
        given["within-subcluster between-period icc"] - lasting,
    )
    return kept, share - kept


def _from_correlations(model: Model, given: _Given) -> _Given:
    """Or from CVs, beside which the people's own variance splits as it would without clusters."""
    total, within = _total(model, given), _within(given)
    by_cv = "between-cluster cv" in given
    if by_cv:
        levels = ("block", "between-cluster", "subcluster")
        (block, cluster, subcluster), unit = (given[f"{word} cv"] ** 2 for word in levels), ONE
    else:
        block, cluster = given["block icc"], given.get("between-subcluster icc", given["icc"])
        subcluster, unit = within - cluster, total
    cac = given.get("cac", given.get("baseline correlation", ONE))
    lasting, passing = cac * cluster, (1 - cac) * cluster
    if over_time := given.get(
        "between-period icc", given.get("between-subcluster between-period icc")
    ):
        lasting, passing = over_time, cluster - over_time
        cac = lasting / cluster if model.assumptions.numbers.get("between-subcluster icc") else ONE
    # Rounding must not leave a trace of a variance where the block's is all that lasts.
    has_blocks = model.assumptions.numbers.get("block icc")
    is_spent = has_blocks and not model.covariance.has(Component.CLUSTER)
    kept, renewed = _of_subclusters(model, given, cac, lasting, subcluster)
    iac = _iac(model, given, lasting + kept if model.groups.clustered else block)
    churn = given["churn"]
    residual = 1 - iac * (1 - churn)
    if "person r2" in given:
        residual = 1 - iac + iac * churn * (1 - given["person r2"])
    found = {
        "block": block * unit,
        "cluster": ZERO if is_spent else (lasting - block) * unit,
        "cluster-period": passing * unit,
        "subcluster": kept * unit,
        "subcluster-period": renewed * unit,
        "person": iac * (1 - churn) * (1 - within) * total,
        "residual": residual * (1 - within) * total,
    }
    return _Given(found)


def _from_components(model: Model, given: _Given) -> _Given:
    """Each is as it was stated, but a unit that does not return has no part that lasts."""
    found = _Given(given, person=(1 - given["churn"]) * given["person"])
    lost = given["churn"] * given["person"] * (1 - given["person r2"])
    if model.schedule.periods == 1:
        found["cluster"] += given["cluster-period"]
        found["subcluster"] += given["subcluster-period"]
        lost = given["person"]
    if model.groups.subclusters_are_new:
        found["subcluster-period"] = given["subcluster"] + given["subcluster-period"]
    if model.response.is_continuous:
        return _Given(found, residual=given["residual"] + lost)
    return _Given(found, turnover=lost, residual=ONE)
