"""The spread and the correlations, or the variance components."""

from trialspec.core.choices import Measure
from trialspec.core.messages import Caution
from trialspec.core.quantities import DECAYS, Quantity
from trialspec.core.source import Span
from trialspec.dsl.checks.baseline import from_baseline_correlation
from trialspec.dsl.checks.design.layout import clause_of_each_sequence
from trialspec.dsl.checks.design.times import share_of, time_in
from trialspec.dsl.checks.needs import unmet
from trialspec.dsl.checks.outcomes.units import amount_of
from trialspec.dsl.checks.over_time import from_correlations_over_time
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing.forms import numbers_of
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Layout, Number, People, Truth, Variance

_SUBCLUSTER_ICCS = ("within-subcluster icc", "between-subcluster icc")
_CVS = ("between-cluster cv", "block cv", "subcluster cv")


def read_variance(
    reader: Reader, layout: Layout | None, people: People, kind: str, truth: Truth | None
) -> Variance:
    """`kind` is the kind of outcome, or empty if that is not known."""
    correlation, components = reader.one("correlation"), reader.one("components")
    keyword = "components" if components else "correlation"
    if correlation and components:
        first, second = sorted((correlation, components), key=lambda clause: clause.span.line)
        this, other = f"`{second.keyword}`", f"`{first.keyword}`"
        reader.conflict(second.head, this, other, first.span, "Keep one of them")
    numbers = {}
    for quantity in sorted(numbers_of(keyword), key=lambda each: each.default is None):
        slot = quantity.word
        if quantity.replaces or (quantity.default is None and not reader.item(keyword, slot)):
            continue
        applies = not unmet(reader, quantity, layout, people, kind)
        if applies and _suits_the_subclusters(reader, layout, quantity, reader.item(keyword, slot)):
            numbers[slot] = reader.optional(keyword, slot)
        else:
            numbers[slot] = Number(
                float(quantity.default or 0), reader.place(keyword), stated=False
            )
    if spread := reader.item("outcome", "spread"):
        numbers[spread.name] = reader.number(amount_of(reader, spread), spread.name, spread.name)
        if kind not in ("", "continuous"):
            reader.refuse(spread.span, f"the variance of a {kind} outcome follows from its mean")
        elif components and not correlation:
            fix = "The components give the variance: remove one or the other"
            reader.conflict(spread.span, f"`{spread.name}`", "`components`", components.span, fix)
    elif not components and truth and _has_standardised_effect(reader, truth):
        numbers["sd"] = Number(1.0, reader.place("effect"), stated=False)
    own = _own(reader, layout, kind) if layout else ()
    if layout and not components:
        numbers = from_correlations_over_time(reader, layout, numbers, own)
        numbers |= from_baseline_correlation(reader, layout, people, numbers)
    for rate in (numbers[name] for name in DECAYS if name in numbers):
        if rate.stated and rate.span.is_percentage and rate.value < 0.5:
            reader.report(
                Caution.DECAY_THAT_IS_KEPT, rate.span, value=rate.value, rest=1 - rate.value
            )
    for match in (each for each in reader.matches if each.name in DECAYS):
        if layout and share_of(time_in(match), layout.length) != 1:
            reason = f"a decay is for one period, of {layout.length}"
            reader.refuse(match.span, reason, "Give the share that is kept over that time")
    span = reader.place(keyword if reader.one(keyword) else "outcome")
    variance = Variance(components is not None, numbers, own, span)
    if layout and not (correlation and components):
        require = _require_components if components else _require_correlations
        require(reader, layout, people, variance, kind)
        _warn_of_idle_items(reader, layout, variance)
    return variance


def _has_standardised_effect(reader: Reader, truth: Truth) -> bool:
    """Such an effect needs no SD, unless something else is in the outcome's own units."""
    measures = {effect.measure for effect in truth.effects}
    in_units = reader.item("outcome", "mean") or any(
        "sd" in clause.items for clause in reader.all("arm")
    )
    return measures == {Measure.STANDARDISED} and not in_units


def _suits_the_subclusters(
    reader: Reader, layout: Layout | None, quantity: Quantity, match: Match | None
) -> bool:
    is_bare = quantity.word == "icc" and reader.one("subclusters")
    are_new = layout and layout.subclusters and layout.subclusters.new_each_period
    is_idle = are_new and quantity.needs == "subclusters" and quantity.is_over_time
    if match and is_bare:
        _refuse_bare_icc(reader, match)
    elif match and is_idle:
        reader.refuse(match.span, "no subcluster is seen twice")
    return not (is_bare or is_idle)


def _refuse_bare_icc(reader: Reader, match: Match) -> None:
    value = match.values[0].span.text
    reader.ambiguous(
        match.span,
        first="two people of one subcluster",
        second="two people of different subclusters in one cluster",
        or_else=f"`within-subcluster icc {value}` or `between-subcluster icc {value}` "
        "in `correlation`, and give the other too",
    )


def _own(reader: Reader, layout: Layout, kind: str) -> tuple[dict[str, Number], ...]:
    own: list[dict[str, Number]] = []
    for clause in clause_of_each_sequence(reader, layout):
        own.append({})
        for slot in ("sd", "icc"):
            if clause is None or (match := clause.items.get(slot)) is None:
                continue
            own[-1][slot] = reader.number(amount_of(reader, match), slot, f"{slot} {clause.name}")
            if reader.one("components"):
                reader.refuse(match.span, "`components` hold for all arms", "Use `correlation`")
            elif slot == "sd" and kind not in ("", "continuous"):
                reader.refuse(match.span, f"the variance of a {kind} outcome follows from its mean")
            elif slot == "icc" and layout.subclusters:
                _refuse_bare_icc(reader, match)
    for slot, shared in (("icc", ("icc",)), ("sd", ("sd", "variance", "residual sd"))):
        if all(slot in numbers for numbers in own):
            # No arm uses the shared value, so varying it would change nothing.
            for key in shared:
                reader.variables.pop(key, None)
    return tuple(own)


def _require_iccs(reader: Reader, layout: Layout, variance: Variance, at: Span) -> None:
    numbers = variance.numbers
    for slot in _CVS:
        if match := reader.item("correlation", slot):
            reader.refuse(
                match.span,
                "it goes with `between-cluster cv`, which is not given",
                "Add that, or remove this",
            )
    needed = {"block icc": "blocks"} if layout.blocks else {}
    if layout.subclusters and not reader.item("correlation", "icc"):
        needed |= dict.fromkeys(_SUBCLUSTER_ICCS, "subclusters")
    for slot, units in needed.items():
        if not numbers[slot].stated:
            reader.missing(
                "correlation",
                f"A trial with {units} needs its {slot}",
                f"`{slot}` and its value to `correlation`",
                at,
            )
    has_icc = numbers["icc"].stated or all("icc" in own for own in variance.own)
    if layout.clustered and not has_icc and reader.lacks("subclusters"):
        cause = "A clustered trial must say how alike the people in a cluster are"
        reader.missing("correlation", cause, "`correlation: icc` and its value", at)


def _require_cvs(reader: Reader, layout: Layout, variance: Variance, at: Span) -> None:
    cv = variance.numbers["between-cluster cv"].span
    iccs = [reader.item("correlation", slot) for slot in ("icc", "block icc", *_SUBCLUSTER_ICCS)]
    for match in filter(None, (*iccs, *(clause.items.get("icc") for clause in reader.all("arm")))):
        fix = "Both say how much clusters differ: keep one of them"
        reader.conflict(match.span, f"`{match.name}`", "the between-cluster CV", cv, fix)
    for slot in ("icc", "block icc", *_SUBCLUSTER_ICCS):
        reader.variables.pop(slot, None)
    if layout.subclusters and "subcluster cv" not in variance.numbers:
        cause = "A trial with subclusters must say how much they differ"
        reader.missing("correlation", cause, "`subcluster cv` and its value to `correlation`", at)
    if layout.blocks and "block cv" not in variance.numbers:
        reader.report(Caution.CV_WITHIN_BLOCKS, at)


def _require_correlations(
    reader: Reader, layout: Layout, people: People, variance: Variance, kind: str
) -> None:
    numbers = variance.numbers
    at = reader.place("correlation") if reader.one("correlation") else layout.span
    has_spread = (
        "sd" in numbers
        or reader.item("outcome", "spread")
        or all("sd" in own for own in variance.own)
    )
    if kind == "continuous" and not has_spread and not reader.damaged("components"):
        cause = "A continuous outcome needs its standard deviation"
        reader.missing("outcome", cause, "an item such as `sd N`, or a `components` line")
    if variance.by_cv:
        _require_cvs(reader, layout, variance, at)
    else:
        _require_iccs(reader, layout, variance, at)
    if layout.periods == 1:
        return
    if people.followed and not numbers["iac"].stated:
        cause = "A cohort must say how alike one person's measurements are"
        reader.missing("correlation", cause, "an item such as `iac N` to `correlation`", at)
    correlated = any(n["icc"].value > 0 for n in (numbers, *variance.own) if "icc" in n)
    correlated = correlated or numbers["within-subcluster icc"].value > 0 or variance.by_cv
    assumed = not numbers["cac"].stated and not numbers["decay"].stated
    if correlated and assumed and not reader.damaged("correlation"):
        reader.report(Caution.DEFAULT_CAC, at, figure="")


def _require_components(
    reader: Reader, layout: Layout, people: People, variance: Variance, kind: str
) -> None:
    numbers = variance.numbers
    needs = {
        "cluster": (layout.clustered and not numbers["cluster-period"].stated, "A clustered trial"),
        "person": (people.followed and layout.periods > 1, "A cohort"),
        "subcluster": (
            bool(layout.subclusters) and not numbers["subcluster-period"].stated,
            "A trial with subclusters",
        ),
        "block": (
            bool(layout.blocks) and reader.choice("analysis", "blocks", "") != "fixed",
            "A trial with random blocks",
        ),
        "residual": (kind == "continuous", "A continuous outcome"),
    }
    for name in (each for each in numbers if each.endswith(" correlation")):
        needs[name.removesuffix(" correlation")] = numbers[name].stated, f"`{name}`"
    for slot, (needed, who) in needs.items():
        if needed and not numbers[slot].stated:
            cause = f"{who} needs the `{slot}` variance"
            reader.missing("components", cause, f"an item such as `{slot} N`")
    correlated = any(numbers[slot].value > 0 for slot in ("cluster", "subcluster"))
    assumed = not numbers["cluster-period"].stated and not numbers["decay"].stated
    assumed = assumed and not numbers["cluster slope"].value
    if layout.periods > 1 and correlated and assumed and not reader.damaged("components"):
        reader.report(Caution.DEFAULT_CAC, variance.span, figure="")


def _warn_of_idle_items(reader: Reader, layout: Layout, variance: Variance) -> None:
    keyword = "components" if variance.by_components else "correlation"
    for each in numbers_of(keyword) if layout.periods == 1 else ():
        if each.is_over_time and (match := reader.item(keyword, each.word)):
            reason = "the trial has one period"
            reader.report(Caution.NO_EFFECT, match.span, reason=reason)
