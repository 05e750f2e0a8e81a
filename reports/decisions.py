"""The tables of several outcomes, of interim looks and of half-widths."""

from trialspec.core.messages import listing
from trialspec.planning.result import OutcomeResult, PowerResult
from trialspec.reports.content import Paragraph, Part, Table
from trialspec.reports.numbers import number, percent, probability
from trialspec.reports.words import analysis, goal, looks
from trialspec.reports.words.clauses import sentence


def heading(outcome: OutcomeResult) -> str:
    return f"{'Primary' if outcome.primary else 'Secondary'} outcome: {outcome.name}"


def of_outcomes(result: PowerResult, *, as_percent: bool = False) -> list[Part]:
    """Each by itself."""
    has_widths = any(each.trial.half_width for each in result.outcomes)
    rows = [
        [
            each.name,
            "primary" if each.primary else "secondary",
            analysis.power(each.targeted, as_percent=as_percent)
            if each.has_power
            else "no effect stated",
            (percent if as_percent else number)(each.targeted.alpha),
            *[goal.width(each.trial, each.half_width or 0.0)] * has_widths,
        ]
        for each in result.outcomes
    ]
    header = ["Outcome", "Role", "Power by itself", "Level", *["Half-width"] * has_widths]
    return [Table(header, rows, labels=2)] if rows else []


def of_intervals(result: PowerResult) -> list[Part]:
    """Of each comparison, where the target is a half-width."""
    tests = result.further_tests if result.trial.half_width else []
    rows = [[each.name, goal.width(result.trial, each.half_width or 0.0)] for each in tests]
    return [Table(["Comparison", "Half-width"], rows)] if rows else []


def _sizes(result: PowerResult) -> dict[str, list[str]]:
    """The columns that tell the looks apart."""
    assert result.trial.interim
    layout, sizes = result.trial.layout, [each.size for each in result.looks]
    is_by_period = bool(result.trial.interim.periods)
    columns: dict[str, list[float]] = {
        layout.nouns.period.one: [each.periods for each in sizes] * is_by_period,
        layout.nouns.cluster.many: [each.clusters for each in sizes],
        layout.nouns.person.many: [round(each.people) for each in sizes],
    }
    return {
        sentence(name).removesuffix("."): [*map(looks.count, own)]
        for name, own in columns.items()
        if len({*own}) > 1
    }


def about_sizes(result: PowerResult) -> str:
    """The other ways in which a trial can reach a share of its information."""
    layout, sizes = result.trial.layout, [each.size for each in result.looks[:-1]]
    nouns, said = layout.nouns, []
    if sizes[0].people_if_all_recruit:
        counts = listing(number(round(each.people_if_all_recruit or 0)) for each in sizes)
        said.append(
            f"The sizes are for whole {nouns.cluster.many}. If all recruit side by side, the same "
            f"information comes with fewer {nouns.person.many}: {counts}."
        )
    if result.trial.interim and result.trial.interim.shares and sizes[0].periods < result.periods:
        periods = listing(number(each.periods) for each in sizes)
        period = nouns.period.many if sizes[1:] else nouns.period.one
        said.append(
            f"If all run through the {nouns.period.many} together, it is reached in {period} {periods}."
        )
    if result.trial.interim and result.trial.interim.shares and layout.clustered and result.ddf:
        said.append(
            f"A t test of fewer {nouns.cluster.many} has fewer degrees of freedom, and so stops "
            "less often than this."
        )
    return " ".join(said)


def of_looks(result: PowerResult, *, as_percent: bool = False) -> list[Part]:
    if not result.looks:
        return []
    sizes, has_futility = _sizes(result), bool(looks.futility(result.trial))
    rows = []
    for index, look in enumerate(result.looks):
        chances = [look.stopping, *[look.rejecting] * has_futility]
        rows.append(
            [
                "final" if look is result.looks[-1] else str(index + 1),
                f"{100 * look.information:.1f}%",
                *(column[index] for column in sizes.values()),
                f"{look.bound:.3f}",
                looks.level(look),
                *(probability(each, as_percent=as_percent) for each in chances),
            ]
        )
    header = [
        "Look",
        "Information",
        *sizes,
        "z",
        "p-value",
        "Ends here",
        *["Significant"] * has_futility,
    ]
    return [Table(header, rows), *map(Paragraph, filter(None, [about_sizes(result)]))]
