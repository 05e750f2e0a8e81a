"""What each placeholder of one specification stands for."""

from collections.abc import Callable, Sequence
from functools import cache

from trialspec.dsl.trial import Trial
from trialspec.planning.formulas.design_effects import design_effects
from trialspec.planning.result import PowerResult
from trialspec.reports.content import Picture
from trialspec.reports.figures.catalogue import pictures
from trialspec.reports.numbers import degrees, number, percent
from trialspec.reports.paragraph import paragraph
from trialspec.reports.words import analysis, outcome

# A function is for what takes time, and is called only if the document asks for it.
Values = dict[str, str | Picture | Callable[[], str]]
_TOTALS = [
    f"{which}{name}"
    for which in ("", "analysed_")
    for name in ("clusters", "people", "observations")
]


def field_name(text: str) -> str:
    return "_".join(text.lower().replace("-", " ").replace("_", " ").split())


def values_of(trial: Trial, result: PowerResult) -> Values:
    found: Values = {
        **_inputs(result),
        **{field_name(name): picture for name, picture in pictures(trial, result).items()},
        "title": result.title,
        "paragraph": cache(lambda: paragraph(result)),
        "power": analysis.power(result),
        "power_percent": analysis.power(result, as_percent=True),
        "targeted_power": analysis.power(result.targeted),
        "targeted_power_percent": analysis.power(result.targeted, as_percent=True),
        "target": number(trial.target.value),
        "target_percent": percent(trial.target.value),
        "alpha_percent": percent(result.alpha),
        "ddf": degrees(result.ddf),
        "df_rule": result.df_rule,
        "backend": result.backend,
        "software": analysis.software(result),
        **{name: number(getattr(result, name)) for name in ("ncp", "ndf", "alpha", "periods")},
        **{n: number(round(getattr(result, n))) for n in _TOTALS},
    }
    found |= {
        name: number(count)
        for name in ("blocks", "subclusters")
        if (count := getattr(result, name))
    }
    if result.expected_events is not None:
        found["events"] = number(round(result.expected_events))
    if result.effect is not None:
        found.setdefault("effect", number(outcome.estimated_size(trial, result.effect)))
        found["design_effect"] = lambda: number(design_effects(result).design_effects[-1].value, 3)
    if result.solved:
        found["solved"] = number(result.solved.value)
    for test in result.further_tests:
        found.setdefault(field_name(f"power {test.name}"), analysis.power(result, test))
    return found


def _inputs(result: PowerResult) -> dict[str, str]:
    """The specification's own numbers. One in which the arms differ is left out."""
    trial = result.trial
    numbers = {
        key: number(n.value) for key, n in trial.numbers.items() if key != "mean" or n.stated
    }
    if result.solved:
        numbers[result.solved.quantity] = number(result.solved.value)
    sequences = range(len(trial.layout.sequences))
    across: dict[str, Sequence[object]] = {
        "size": [n if isinstance(n, tuple) else n.value for n in trial.people.sizes],
        "effect": [n.value for effect in trial.truth.effects for n in effect.values],
    }
    if trial.outcome.is_continuous:
        across["sd"] = [round(outcome.total_sd(trial, n), 12) for n in sequences]
        numbers["sd"] = number(outcome.total_sd(trial))
    if "icc" in trial.variance.numbers:
        across["icc"] = trial.variance.iccs
    return {field_name(k): text for k, text in numbers.items() if len({*across.get(k, ())}) < 2}
