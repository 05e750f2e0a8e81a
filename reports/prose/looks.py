"""The sentences on interim looks."""

from collections.abc import Iterator

from trialspec.core.choices import OutcomeKind
from trialspec.core.messages import counted, listing
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import number, probability
from trialspec.reports.words import looks as words


def _how_many(result: PowerResult) -> str:
    """What a share of the information is."""
    layout, sizes = result.trial.layout, [each.size for each in result.looks[:-1]]
    people = layout.nouns.person.many
    if not layout.clustered:
        counts = listing(number(round(each.people)) for each in sizes)
        return f"That is the complete data of {counts} {people}."
    clusters = listing(words.count(each.clusters) for each in sizes)
    spread = listing(number(round(each.people_if_all_recruit or 0)) for each in sizes)
    return (
        f"That is the complete data of {clusters} of the {layout.noun.counted(result.clusters)}, or "
        f"of {spread} of the {number(round(result.people))} {people} if every {layout.noun.one} gives "
        "the same share of its own."
    )


def looks(result: PowerResult) -> Iterator[str]:
    if not (interim := result.trial.interim):
        return
    *early, final = result.looks
    count = "one interim look" if len(early) == 1 else counted(len(early), "interim look")
    yield f"We will take {count}, {words.when(result)}, with {words.BOUNDS[interim.boundary]}."
    if interim.shares:
        yield _how_many(result)
        if early[0].size.periods < result.periods:
            noun, periods = result.trial.layout.nouns.period, [each.size.periods for each in early]
            yield (
                f"If all run through the {noun.many} together, that information is reached in "
                f"{noun.many if early[1:] else noun.one} {listing(map(number, periods))}."
            )
    if interim.shares and result.trial.outcome.kind is OutcomeKind.SURVIVAL:
        events = listing(
            number(round(e.information * (result.expected_events or 0))) for e in early
        )
        yield f"With complete data, about {events} events are then expected."
    levels = [*map(words.level, early)]
    below = levels[0] if len({*levels}) == 1 else f"{listing(levels)} in turn"
    yield (
        f"The trial stops early if the {'one' if result.one_sided else 'two'}-sided p-value is below "
        f"{below}, and the final analysis needs one below {words.level(final)}."
    )
    if stop := words.futility(result.trial):
        yield f"It also stops {stop}. That rule is non-binding, and the power assumes that it is obeyed."
    target = result.trial.target.value
    own, fixed = (
        probability(each or 0.0, target, as_percent=True)
        for each in (result.power, result.power_without_looks)
    )
    yield f"The chance of a significant result is {own} with the looks, and {fixed} without them."
    yield f"The expected size is {words.expected(result)}."
