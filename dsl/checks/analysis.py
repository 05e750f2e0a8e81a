"""The planned analysis."""

from trialspec.core.choices import Aim, Convention, DfRule, OutcomeKind, Sandwich, Time
from trialspec.dsl.checks.decisions.joint import alpha_shared_by
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing import syntax
from trialspec.dsl.trial import (
    Analysis,
    Layout,
    Margin,
    Number,
    Outcome,
    People,
    Variance,
    unclustered_arms,
)


def read_analysis(
    reader: Reader,
    layout: Layout | None,
    people: People,
    outcome: Outcome | None,
    variance: Variance,
    margin: Margin | None,
) -> Analysis:
    df, sides = reader.item("analysis", "df"), reader.item("analysis", "sides")
    span = df.span if df else layout.span if layout else reader.source.start
    if df:
        rule = DfRule.STATED if df.values else DfRule(df.form.choice)
    else:
        rule = _default_rule(reader, layout, people, outcome, variance)
    _check_rule(reader, rule, outcome)
    one_sided = sides is not None and sides.name == "one-sided"
    if sides and one_sided and layout and len(layout.conditions) > 2 and not margin:
        fix = "Remove it. A one-sided contrast at alpha is close to a two-sided one at twice alpha"
        reader.refuse(sides.span, "the joint test of several conditions has no direction", fix)
    convention = reader.choice("analysis", "variance", Convention.BY_CELL)
    _check_convention(reader, outcome)
    working = reader.item("analysis", "working")
    if working and outcome and not outcome.is_continuous and variance.by_components:
        reader.refuse(
            working.span,
            "it is for marginal models, and `components` give a conditional one",
            "State a `correlation`",
        )
    _refuse_a_confidence_level(reader)
    is_halved = bool(margin and sides and not one_sided and reader.item("analysis", "alpha"))
    return Analysis(
        alpha=reader.optional(
            "analysis", "alpha", 0.025 if margin and margin.aim is Aim.NON_INFERIORITY else None
        ),
        one_sided=one_sided or margin is not None,
        time=Time(reader.choice("analysis", "time", Time.CATEGORICAL)),
        difference_in_differences=reader.item("analysis", "arm effect") is not None,
        convention=Convention(convention.removesuffix(" as residual")),
        as_residual=convention.endswith(" as residual"),
        df_rule=rule,
        df=reader.optional("analysis", "df")
        if rule is DfRule.STATED
        else Number(0, span, (), False),
        span=reader.place("analysis") if reader.one("analysis") else span,
        blocks_fixed=_blocks_are_fixed(reader),
        time_shared=reader.choice("analysis", "batch time", "") == "time shared",
        margin=margin,
        alpha_is_halved=is_halved,
        alpha_shared_by=alpha_shared_by(reader),
        working_independence=working is not None,
        sandwich=_sandwich(reader, outcome, variance),
        bonferroni=reader.item("analysis", "multiplicity") is not None,
    )


def _refuse_a_confidence_level(reader: Reader) -> None:
    """`two-sided 95%` is about an interval."""
    match = reader.item("analysis", "alpha")
    number = match.values[0] if match and not match.form.phrases else None
    if isinstance(number, syntax.Numeral) and 0.5 <= number.value < 1:
        reader.refuse(
            number.span, "it reads as a level of confidence", "Give `alpha`, which is 1 minus that"
        )


def _sandwich(reader: Reader, outcome: Outcome | None, variance: Variance) -> Sandwich | None:
    if (match := reader.item("analysis", "sandwich")) is None or outcome is None:
        return None
    has_frailty = outcome.kind is OutcomeKind.SURVIVAL and variance.by_cv
    is_mixed = outcome.is_continuous or variance.by_components or has_frailty
    if is_mixed and not reader.item("analysis", "working"):
        reader.refuse(match.span, "a mixed model has no sandwich variance")
    return Sandwich(match.form.choice)


def _blocks_are_fixed(reader: Reader) -> bool:
    return reader.choice("analysis", "blocks", "") == "fixed"


def _default_rule(
    reader: Reader,
    layout: Layout | None,
    people: People,
    outcome: Outcome | None,
    variance: Variance,
) -> DfRule:
    """Counting clusters would count people in an unclustered arm, and ignore random blocks."""
    varies = variance.by_components and variance.numbers["block treatment"].value > 0
    # An effect that varies between blocks makes them random, whatever their intercepts are.
    random_blocks = layout and layout.blocks and (varies or not _blocks_are_fixed(reader))
    one_arm_alone = any(unclustered_arms(people, variance))
    if working := reader.item("analysis", "working"):
        if one_arm_alone:
            cause = "With an unclustered arm, working independence has no rule for its degrees of freedom"
            reader.missing("analysis", cause, "`df` and their number to `analysis`", working.span)
        if random_blocks:
            return DfRule.BLOCKS
    elif outcome is None or outcome.is_continuous or random_blocks or one_arm_alone:
        return DfRule.SATTERTHWAITE
    return (
        DfRule.CLUSTERS
        if layout is None or layout.clustered or people.followed
        else DfRule.RESIDUAL
    )


def _check_rule(reader: Reader, rule: DfRule, outcome: Outcome | None) -> None:
    if (df := reader.item("analysis", "df")) is None:
        return
    if rule.uses_reml and reader.item("analysis", "working"):
        reader.refuse(
            df.span,
            "it is for mixed models, and working independence fits none",
            "Use `df clusters`",
        )
    elif rule is DfRule.KENWARD_ROGER and outcome and not outcome.is_continuous:
        reader.refuse(
            df.span, "it is for continuous outcomes", "Use `df satterthwaite` or `df clusters`"
        )
    elif rule is DfRule.BLOCKS and not reader.one("blocks"):
        reader.refuse(df.span, "this trial has no blocks", "Use `df clusters`")


def _check_convention(reader: Reader, outcome: Outcome | None) -> None:
    match = reader.item("analysis", "variance")
    if match is None or outcome is None:
        return
    if outcome.is_continuous:
        reader.refuse(match.span, "it is for binary and count outcomes")
    elif outcome.link != "identity" and match.form.choice != Convention.BY_CELL:
        fix = "Remove it, or add `link identity` to `outcome`"
        reader.refuse(match.span, f"it is for the identity link, and this is {outcome.link}", fix)
