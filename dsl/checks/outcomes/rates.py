"""Time at risk, and the dispersion of counts."""

from trialspec.core.choices import DAYS, OutcomeKind
from trialspec.dsl.checks.outcomes.units import is_an_amount
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.lexicon.spelling import parts, plain
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Number, PersonTime


def _time_of(reader: Reader, match: Match) -> tuple[float, str] | None:
    """What a rate is per, as in 1000 days."""
    if not match.form.per:
        return None
    unit = match.form.per[0].removesuffix("s")
    return reader.number(match.values[1], "per").value if match.values[1:] else 1.0, unit


def read_person_time(reader: Reader, mean_name: str) -> PersonTime | None:
    matches = filter(is_an_amount, reader.matches)
    timed = [(match, time) for match in matches if (time := _time_of(reader, match))]
    stated = reader.item("person-time", "person-time")
    if not timed:
        if stated and mean_name != "rate" and not reader.damaged("outcome"):
            reader.refuse(stated.span, f"the outcome has a {mean_name}, and no rate")
        elif stated and not reader.damaged("outcome"):
            fix = "Say what the rate is for, as in `per year`, or remove `person-time`"
            reader.refuse(stated.span, "the rate has no unit of time", fix)
        return None
    first, time = timed[0]
    if mean_name != "rate":
        fix = "Remove the time, or state a `count` or `survival` outcome by its `rate`"
        # A mean of the wrong kind is refused as that.
        for match, _ in (each for each in timed if each[0].form.slot != "mean"):
            reader.refuse(match.span, f"the outcome has a {mean_name}, and no rate", fix)
        return None
    for match, other in timed[1:]:
        if other != time:
            reader.conflict(
                match.span,
                f"`{match.span.text}`",
                f"`{first.span.text}`",
                first.span,
                "Give every rate for the same time",
            )
    if stated is None:
        cause = f"`{first.span.text}` needs each person's time at risk in one period"
        reader.missing(
            "person-time",
            cause,
            "a line `person-time:`, in days, weeks, months or years",
            first.span,
        )
        return None
    first_word = parts(" ".join(stated.phrases[0][1]))[0]
    if not stated.form.per and plain(first_word) not in DAYS:
        fix = f"Give one person's time at risk, as in `N {stated.form.noun}`: the total over the `size`"
        reader.refuse(stated.span, "it reads as the total of a whole cluster", fix)
    return PersonTime(
        reader.number(stated.values[0], "person-time", "person-time"),
        stated.form.noun.removesuffix("s"),
        *time,
    )


def read_dispersion(reader: Reader, kind: OutcomeKind) -> dict[str, Number]:
    match = reader.item("outcome", "dispersion")
    if match is None:
        return {}
    if kind is not OutcomeKind.COUNT:
        reader.refuse(match.span, f"it is for counts, and this outcome is {kind}")
    return {match.name: reader.number(match.values[0], match.name, match.name)}
