"""The scale of the outcome's numbers: its unit, percentage points, and denominators."""

from dataclasses import replace
from decimal import Decimal

from trialspec.core.choices import OutcomeKind
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Caution, Problem, either
from trialspec.core.source import Span
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.lexicon.nouns import UNIT
from trialspec.dsl.lexicon.spelling import plain
from trialspec.dsl.lexicon.vocabulary import POINTS
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.forms import NUMBER
from trialspec.dsl.parsing.syntax import Match

LARGEST_USUAL_RATIO = 20
_LARGEST_USUAL_EFFECT_IN_SDS = 3


def is_an_amount(match: Match) -> bool:
    """Of the outcome."""
    slots = "mean", "control value", "spread", "sd", "effect", "margin", "half-width"
    return match.form.slot in slots


def is_a_fraction(atom: syntax.Atom) -> bool:
    return isinstance(atom, syntax.Numeral) and atom.denominator is not None


def is_in_percent(reader: Reader) -> bool:
    """Whether a continuous outcome's own mean or SD is written with %."""
    own = (m for m in reader.matches if m.form.slot in ("mean", "control value", "spread", "sd"))
    return any(match.values[0].span.is_percentage for match in own)


def _points_are_hundredths(reader: Reader) -> bool:
    """Otherwise they are the unit of a continuous outcome."""
    return reader.choice("outcome", "kind", "") != OutcomeKind.CONTINUOUS or is_in_percent(reader)


def read_unit(reader: Reader) -> str:
    """No unit is converted, so there can be only one."""
    named = [(reader.text("outcome", "unit"), m) for m in [reader.item("outcome", "unit")] if m]
    for match in filter(is_an_amount, reader.matches):
        if UNIT in match.nouns:
            named.append((match.nouns[UNIT].many, match))
        elif POINTS in match.form.parts and not _points_are_hundredths(reader):
            named.append((POINTS, match))
    unit, first = named[0] if named else ("", None)
    for other, match in named:
        if first and plain(other) != plain(unit):
            fix = "No unit is converted: give both in one"
            reader.conflict(match.span, f"`{other}`", f"`{unit}`", first.span, fix)
    return unit


def rate_denominator(reader: Reader) -> float | None:
    """The 1000 of `rate 9 per 1000 days`, if any rate has a time."""
    timed = (match for match in reader.matches if is_an_amount(match) and match.form.per)
    return next(map(denominator_of, timed), None)


def denominator_of(match: Match) -> float:
    has_one = match.form.per and match.values[1:]
    return last.value if has_one and isinstance(last := match.values[1], syntax.Numeral) else 1.0


def amount_of(reader: Reader, match: Match, in_its_place: syntax.Atom | None = None) -> syntax.Atom:
    """An item's number, or one that is to replace it, on the scale of the outcome's others."""
    atom = in_its_place or match.values[0]
    if not isinstance(atom, syntax.Numeral):
        return atom
    exact = Decimal(repr(atom.value))
    if (
        POINTS in match.form.parts
        and _points_are_hundredths(reader)
        and not atom.span.is_percentage
    ):
        return replace(atom, value=float(exact / 100))
    if atom.denominator and (per := rate_denominator(reader)):
        # Beside `rate 9 per 1000 days`, `6 per 1000` is in days too.
        if atom.denominator != per:
            fix = "Give every rate for the same time"
            reader.refuse(atom.span, f"the rate is per {per:g}, in a unit of time", fix)
        return replace(atom, value=float(exact * Decimal(repr(per))))
    is_too_large = abs(atom.value) >= 1 and not atom.denominator and match.form.parts[-1] == NUMBER
    if is_too_large and not atom.span.is_percentage and (among := _risk_denominator(reader, match)):
        # Beside `risk 58 per 1000`, `to 45` is per 1000 too.
        return replace(atom, value=float(exact / Decimal(repr(among))))
    return atom


def _risk_denominator(reader: Reader, match: Match) -> float | None:
    is_a_risk = match.name in ("to", "risk", "control value") and not rate_denominator(reader)
    if not is_a_risk or reader.choice("outcome", "kind", "") not in (
        OutcomeKind.BINARY,
        OutcomeKind.SURVIVAL,
    ):
        return None
    return denominator_of_the_risk(reader)


def denominator_of_the_risk(reader: Reader) -> float | None:
    """The 1000 of `risk 58 per 1000`."""
    numbers = (each.values[0] for each in reader.matches if is_an_amount(each))
    return next(
        (n.denominator for n in numbers if isinstance(n, syntax.Numeral) and n.denominator), None
    )


def in_doubt_as_points(value: float, span: Span) -> Diagnostic | None:
    """Of a bare value that is to replace the 7 of `7 percentage points`."""
    if not 0 < abs(value) < 1:
        return None
    shares = f"{100 * value:.10g}", f"{value:.10g}"
    meanings = {"first": f"{shares[0]} percentage points", "second": shares[1]}
    return Problem.AMBIGUOUS.at(
        span, text=shares[1], readings=either(f"{s}%" for s in shares), **meanings
    )


def written_sd(reader: Reader) -> syntax.Numeral | None:
    spread = reader.item("outcome", "spread")
    sd = spread.values[0] if spread and spread.name == "sd" else None
    return sd if isinstance(sd, syntax.Numeral) else None


def _dwarfs_the_sd(reader: Reader, written: Match, value: float) -> bool:
    """As an effect of 0.1 does `sd 1.5%`, whatever the effect that it replaces."""
    sd = written_sd(reader)
    if (
        sd is None
        or written.form.slot not in ("effect", "margin", "half-width")
        or written.name == "to"
    ):
        return False
    return sd.span.is_percentage and abs(value) > _LARGEST_USUAL_EFFECT_IN_SDS * sd.value


def query_points(reader: Reader) -> None:
    """Beside `mean 0.6, sd 0.2`, ten percentage points are 10 and not 0.1."""
    sd = written_sd(reader)
    if sd is None or not 0 < sd.value < 1 or _points_are_hundredths(reader):
        return
    for match in (m for m in reader.matches if is_an_amount(m) and POINTS in m.form.parts):
        points = match.values[0].value if isinstance(match.values[0], syntax.Numeral) else 0
        if (times := abs(points) / sd.value) > _LARGEST_USUAL_EFFECT_IN_SDS:
            reader.report(Caution.POINTS_AS_UNITS, match.span, value=abs(points), times=times)


def scales_in_doubt(reader: Reader, written: Match, new: syntax.Numeral) -> tuple[str, str] | None:
    """A value that is to replace an amount: in that amount's scale, and then as it stands.

    Only if it is far more like the amount in the first, as 1.2 is beside `sd 1.5%`.
    """
    old, text = written.values[0], new.span.text
    if not isinstance(old, syntax.Numeral) or new.denominator or not new.value:
        return None
    times = abs(new.value / old.value) if old.value else 1
    if (per := denominator_of(written)) > 1 and not old.span.is_percentage:
        # As 0.02 or 2% is beside `rate 1 per 100 years`.
        is_far = times < 1 / LARGEST_USUAL_RATIO
        return (f"{new.value * per:.10g}", f"{new.value:.10g} per {per:.15g}") if is_far else None
    if new.span.is_percentage:
        return None
    is_far = times > LARGEST_USUAL_RATIO or _dwarfs_the_sd(reader, written, new.value)
    if not is_far or not (old.span.is_percentage or old.denominator):
        return None
    scaled = f"{text} per {old.denominator:.15g}" if old.denominator else f"{text}%"
    return scaled, f"{100 * new.value:.10g}%"
