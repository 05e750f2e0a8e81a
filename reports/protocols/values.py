"""What each placeholder of one specification stands for."""

from collections.abc import Callable, Sequence
from functools import cache

from trialspec.dsl.trial import Trial, is_count
from trialspec.planning.formulas.design_effects import design_effects
from trialspec.planning.precision import widest_allowed
from trialspec.planning.result import PowerResult
from trialspec.reports.content import Picture
from trialspec.reports.figures.catalogue import pictures
from trialspec.reports.numbers import degrees, number, percent, probability
from trialspec.reports.paragraph import paragraph
from trialspec.reports.words import analysis, looks, outcome

# A function is for what takes time, and is called only if the document asks for it.
Values = dict[str, str | Picture | Callable[[], str]]
_TOTALS = "clusters", "people", "observations"


def field_name(text: str) -> str:
    return "_".join(text.lower().replace("-", " ").replace("_", " ").split())


def values_of(trial: Trial, result: PowerResult) -> Values:
    """With several outcomes, what is of one of them has its name in front, as in `pain_power`."""
    found: Values = {
        **(_shared_inputs(result) if result.outcomes else _of_one_outcome(result)),
        **_of_the_looks(result),
        **{field_name(name): picture for name, picture in pictures(trial, result).items()},
        "title": result.title,
        "paragraph": cache(lambda: paragraph(result)),
        "backend": result.backend,
        "software": analysis.software(result),
        "periods": number(result.periods),
        **{name: number(round(getattr(result, name))) for name in _TOTALS},
    }
    if not trial.is_for_precision:
        found |= {
            "target": number(trial.target.value),
            "target_percent": percent(trial.target.value),
        }
        found |= _powers(result)
    found |= {
        name: number(count)
        for name in ("blocks", "subclusters")
        if (count := getattr(result, name))
    }
    if result.solved:
        found["solved"] = number(result.solved.value)
    for each in result.outcomes:
        for key, value in _of_one_outcome(each).items():
            found.setdefault(field_name(f"{each.name} {key}"), value)
    return found


def _powers(result: PowerResult) -> Values:
    return {
        "power": analysis.power(result),
        "power_percent": analysis.power(result, as_percent=True),
        "targeted_power": analysis.power(result.targeted),
        "targeted_power_percent": analysis.power(result.targeted, as_percent=True),
    }


def _of_one_outcome(result: PowerResult) -> Values:
    found: Values = {
        **_inputs(result),
        "alpha_percent": percent(result.alpha),
        "ddf": degrees(result.ddf),
        "df_rule": result.df_rule,
        "half_width": number(result.half_width or 0.0),
        **{name: number(getattr(result, name)) for name in ("ndf", "alpha")},
        **{f"analysed_{n}": number(round(getattr(result, f"analysed_{n}"))) for n in _TOTALS},
    }
    if result.trial.half_width:
        found["target_half_width"] = number(float(widest_allowed(result.trial)[0]))
    if result.expected_events is not None:
        found["events"] = number(round(result.expected_events))
    if result.ndf == 1:
        found["design_effect"] = lambda: number(design_effects(result).design_effects[-1].value, 3)
    if not result.has_power:
        found.pop("power", None)
        return found
    if result.effect is not None:
        found.setdefault("effect", number(outcome.estimated_size(result.trial, result.effect)))
    found |= {**_powers(result), "ncp": number(result.ncp)}
    for test in result.further_tests:
        found.setdefault(field_name(f"power {test.name}"), analysis.power(result, test))
    return found


def _of_the_looks(result: PowerResult) -> Values:
    """They count from 1, and the last is the final analysis."""
    found: Values = {}
    for place, look in enumerate(result.looks, 1):
        own = {
            "information": number(look.information, 3),
            "bound": f"{look.bound:.3f}",
            "nominal_alpha": looks.level(look),
            "stopping": probability(look.stopping),
            **{name: looks.count(getattr(look.size, name)) for name in _TOTALS},
        }
        found |= {f"look_{place}_{name}": text for name, text in own.items()}
    if (size := result.expected_size) and result.power_without_looks is not None:
        found |= {f"expected_{name}": looks.count(getattr(size, name)) for name in _TOTALS}
        found |= {
            "looks": number(len(result.looks) - 1),
            "power_without_looks": probability(result.power_without_looks),
        }
    return found


def _shared_inputs(result: PowerResult) -> dict[str, str]:
    """Those in which the outcomes agree."""
    first, *others = (_inputs(each) for each in result.outcomes)
    found = {
        key: text for key, text in first.items() if all(own.get(key) == text for own in others)
    }
    found.pop("power", None)
    found.pop("half_width", None)
    if result.solved and is_count(result.solved.quantity):
        found[result.solved.quantity] = number(result.solved.value)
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
