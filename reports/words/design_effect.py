"""The design effect, with what it is relative to."""

from trialspec.core.messages import listing
from trialspec.planning.formulas.design import Design
from trialspec.planning.formulas.design_effects import clustering_alone, exact_value, further_costs
from trialspec.planning.result import PowerResult


def figure(value: float) -> str:
    return f"{value:.2f}" if value >= 0.1 else f"{value:.2g}"


def _alone(design: Design) -> str:
    """For the people analysed, and the arms as they are."""
    values = sorted(clustering_alone(design, n) for n in range(1, len(design.layout.conditions)))
    text = " to ".join(dict.fromkeys(map(figure, (values[0], values[-1]))))
    return f"{text} for a comparison with control" if values[1:] else text


def with_costs(design: Design) -> str:
    """Nothing unless losses or unequal arms change it."""
    if design.layout.conditions[2:] or (whole := figure(exact_value(design, 1))) == _alone(design):
        return ""
    costs, people = further_costs(design), design.trial.people
    if (
        design.is_balanced
        and not people.is_listed
        and len({getattr(n, "value", 0) for n in people.sizes}) == 1
    ):
        # Only their losses make such arms unequal.
        costs = costs[:1]
    return f"{whole} with {listing(f'the {cost}' for cost in costs)}"


def design_effect(result: PowerResult) -> str:
    """It can follow "The design effect is". Nothing without clusters, or for a slope."""
    trial, layout = result.trial, result.trial.layout
    if not layout.clustered or result.model.fixed.has_slope:
        return ""
    design = Design(trial, result.model)
    text, whole = _alone(design), with_costs(design)
    if layout.periods > 1:
        # Those who drop out still count in the analysis, so one figure is for all who are recruited.
        text = figure(exact_value(design, 1)) if whole else text
    elif whole:
        text += f" ({whole})"
    if layout.conditions[2:] and trial.losses:
        text += (
            ", among those who stay to the end" if layout.periods > 1 else ", among those analysed"
        )
    if trial.covariates.r2:
        text += ", after adjustment"
    if layout.periods > 1:
        text += layout.nouns.say(", against one period's people randomized individually")
    return text


def explained(result: PowerResult) -> str:
    trial, layout = result.trial, result.trial.layout
    if not layout.clustered or result.model.fixed.has_slope:
        return ""
    design, whom = Design(trial, result.model), "the people analysed"
    if result.model.groups.loses_people:
        whom = "the people who stay to the end"
    elif layout.periods > 1:
        whom += " in an average period"
    how = "randomized one by one" + (" and measured once" if layout.periods > 1 else "")
    how += ", and analysed without covariates" if trial.covariates.r2 else ""
    text = f"{_alone(design)}: the variance is that many times what it would be if "
    text += layout.nouns.say(f"{whom} were {how}")
    return f"{text}; it is {whole}" if (whole := with_costs(design)) else text
