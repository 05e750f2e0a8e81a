"""Time at risk, and the dispersion of counts."""

from trialspec.core.choices import OutcomeKind
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Number, PersonTime


def _time_of(reader: Reader, match: Match) -> tuple[float, str] | None:
    """What a rate is per, as in 1000 days."""
    if not match.form.per:
        return None
    unit = match.form.per[0].removesuffix("s")
    return reader.number(match.values[1], "per").value if match.values[1:] else 1.0, unit


def read_person_time(reader: Reader, mean_name: str) -> PersonTime | None:
    places = (("outcome", "mean"), ("arm", "mean"), ("effect", "effect"))
    matches = [
        match
        for word, slot in places
        for clause in reader.all(word)
        if (match := clause.items.get(slot))
    ]
    timed = [(match, time) for match in matches if (time := _time_of(reader, match))]
    stated = reader.item("person-time", "person-time")
    if not timed:
        if stated and mean_name != "rate":
            reader.refuse(stated.span, f"the outcome has a {mean_name}, and no rate")
        elif stated and not reader.damaged("outcome"):
            fix = "Say what the rate is for, as in `per year`, or remove `person-time`"
            reader.refuse(stated.span, "the rate has no unit of time", fix)
        return None
    first, time = timed[0]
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
