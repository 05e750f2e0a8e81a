"""Every figure, with its name and caption. Nothing is drawn until a file is asked for."""

import hashlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from trialspec.compiler.allocations import is_costly
from trialspec.compiler.ir.model import Model
from trialspec.core import limits
from trialspec.core.choices import Aim, OutcomeModel, Rule
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, advise, listing
from trialspec.core.version import VERSION
from trialspec.dsl.trial import Trial
from trialspec.planning.information_content import information_content
from trialspec.planning.parts import left_out
from trialspec.planning.result import PowerResult
from trialspec.planning.sweep.default_sweep import neighbourhood
from trialspec.planning.sweep.grid import Columns, answer_column, sweep
from trialspec.planning.sweep.grid_warnings import held_as_written
from trialspec.planning.sweep.resizing import Resizable, adds_blocks
from trialspec.planning.sweep.sensitivity import around
from trialspec.planning.sweep.study_columns import led_by_the_widest
from trialspec.reports.content import Picture
from trialspec.reports.numbers import percent
from trialspec.reports.prose.claim import is_true_power
from trialspec.reports.saving import suffix_of
from trialspec.reports.words import goal
from trialspec.reports.words.analysis import targeted_tests, whose
from trialspec.reports.words.clauses import sentence
from trialspec.reports.words.design import quoted
from trialspec.reports.words.names import unknown_name
from trialspec.reports.words.people import stated_sizes
from trialspec.reports.words.solution import where_counted

FORMATS = ("svg", "png", "pdf")
_PLANNERS = "power-by-clusters", "clusters-by-size"


def format_for(path: Path) -> str:
    return suffix_of(path, [f".{kind}" for kind in FORMATS])[1:]


def _image(drawing: str, arguments: Callable[[], tuple[Any, ...]], mark: str, kind: str) -> bytes:
    module, function = drawing.split(".")
    draw = getattr(import_module(f"{__package__}.{module}"), function)
    content: bytes = import_module(f"{__package__}.canvas").image(
        partial(draw, *arguments()), kind, mark
    )
    return content


def _fingerprint(name: str, trial: Trial) -> str:
    sizes = [size for size in trial.people.sizes if isinstance(size, tuple)]
    layout = [(sequence.cells, sequence.rows) for sequence in trial.layout.sequences]
    inputs = VERSION, name, trial.program.source.text, layout, sizes
    return hashlib.sha256(ascii(inputs).encode()).hexdigest()[:24]


def _picture(
    trial: Trial, name: str, caption: str, drawing: str, arguments: Callable[[], tuple[Any, ...]]
) -> Picture:
    mark = _fingerprint(name, trial)
    return Picture(name, caption, cache(partial(_image, drawing, arguments, mark)), mark)


def _panels(trial: Trial) -> int:
    return math.prod(sorted(len(axis.values) for axis in trial.axes)[:-2])


def refuse_too_many_panels(trial: Trial) -> None:
    if (amount := _panels(trial)) > limits.PANELS:
        what, fix = "Panels in the plot", "Vary fewer numbers, or plot the CSV yourself"
        span, limit = trial.axes[-1].span, limits.PANELS
        raise SpecError(Problem.LIMIT.at(span, what=what, amount=amount, limit=limit, fix=fix))


def whose_power(trial: Trial) -> str:
    """Or whose half-width, if that is what the trial is judged by."""
    if trial.is_for_precision:
        return "The half-width" + f" for {quoted(trial.outcome.name)}" * bool(trial.outcomes)
    if trial.rule.is_joint:
        return f"The power for {'all' if trial.rule is Rule.ALL else 'any of'} the primary outcomes"
    if trial.outcomes:
        return f"The power of the {'weakest ' * bool(trial.primaries[1:])}primary outcome"
    if trial.targeted[1:]:
        return "The power of the weakest targeted test"
    if trial.targeted != (0,):
        return "The power of the targeted test"
    return "The joint test's power" if trial.layout.conditions[2:] else "Power"


def sweep_picture(
    trial: Trial, columns: Callable[[], Columns], *, contours: bool = False
) -> Picture:
    refuse_too_many_panels(trial)

    def arguments() -> tuple[Any, ...]:
        found = columns()
        if np.isnan(found[answer_column(trial)]).all():
            cause = "No scenario of this grid has an answer, so there is nothing to plot"
            raise SpecError(
                Problem.ARGUMENT.at(trial.axes[0].span, cause=cause, fix=found["reason"][0])
            )
        return led_by_the_widest(trial, found), found, contours

    shown = whose_power(trial)
    if trial.is_for_precision and trial.primaries[1:]:
        shown = "The half-width of the outcome that is furthest from its target,"
    if trial.question:
        quantity = trial.question.quantity
        shown = f"The {unknown_name(trial, quantity)} needed{where_counted(trial, quantity)}"
    caption = f"{shown} against {listing(axis.key for axis in trial.axes)}."
    caption += "".join(
        f" {sentence(each.cause.replace('`', ''))}" for each in held_as_written(trial)
    )
    return _picture(trial, "curves", caption, "curves.sweep", arguments)


def information_picture(trial: Trial, model: Model) -> Picture:
    what, test = "The effect's variance", model.main_test
    if trial.targeted != (0,):
        what = f"The variance of {quoted(test.name)}"
    elif len(test.L) > 1:
        what = "The effects' generalized variance"
    caption = f"{what} without each cell, over its variance with it."
    return _picture(
        trial,
        "information",
        caption,
        "grids.information",
        lambda: (information_content(model), trial.layout.nouns),
    )


def _correlation_caption(result: PowerResult) -> str:
    layout = result.trial.layout
    whose = layout.nouns.say(
        "the first people of one cluster" if layout.clustered else "one person"
    )
    caption = f"The correlation matrix of the observations on {whose} in {quoted(layout.sequences[0].name)}"
    if result.trial.analysis.blocks_fixed:
        caption += ", given its block"
    if result.trial.covariates.r2:
        caption += ", after adjustment for covariates"
    if result.outcome_model == OutcomeModel.CONDITIONAL:
        caption += f", on the {result.link} scale"
    return (
        f"{caption}, averaged over who stays." if result.trial.people.churn.value else f"{caption}."
    )


def _planners_pictures(trial: Trial, result: PowerResult) -> Iterator[Picture]:
    """Listed sizes fix the clusters, so such a trial has neither."""
    if result.trial.people.is_listed:
        return
    layout, target = result.trial.layout, percent(trial.target.value)
    if trial.is_for_precision:
        target = goal.allowed(result.trial)
    is_true = trial.is_for_precision or is_true_power(result)
    resizable = cache(lambda: Resizable(result))
    how = (
        "."
        if len({s.units.value for s in layout.sequences}) == 1
        else f", with the {layout.kind} in their planned proportions."
    )
    if adds_blocks(result):
        how = f". More come as more {layout.nouns.block.many}, each as planned."
    elif layout.blocks and layout.blocks.count:
        how = f", within the same {layout.nouns.block.many}{how}"
    if simulated := around(result):
        trials = f"{simulated.replicates:,} simulated trials"
        points = f" Each point but the planned one is from {trials}."
        counts = (
            f" Each point is the formula's, corrected by {trials} near it, and so is approximate."
        )
    else:
        points = counts = ""
    what = whose_power(result.trial) if is_true else "How often the test rejects"
    sizes = " of the planned size" if layout.clustered else ""
    caption = f"{what} against the number of {layout.noun.many}{sizes}{how}{points}"
    caption += f" The grey line is the target of {target}." if goal.target_figure(trial) else ""
    yield _picture(
        trial,
        "power-by-clusters",
        caption,
        "planning.power_by_clusters",
        lambda: (result, resizable().power_by_clusters()),
    )
    if layout.clustered and is_true:
        tests = "" if trial.half_width else targeted_tests(result) or whose(result)
        aim = goal.goal(result.trial, as_percent=True) + f" for {tests}" * bool(tests)
        holder = layout.nouns.subcluster.one if layout.subclusters else "their"
        caption = f"The {layout.noun.many} needed for {aim}, against {holder} size{how}"
        if len(stated_sizes(result.trial)) > 1:
            caption += " The size is the largest, and the others keep their proportions."
        caption += counts
        yield _picture(
            trial,
            "clusters-by-size",
            caption,
            "planning.clusters_by_size",
            lambda: (result, resizable().clusters_by_size()),
        )


def _of_one_model(trial: Trial, whole: PowerResult) -> Iterator[Picture]:
    """With several outcomes, these are of the deciding one."""
    result = whole.deciding.without_looks
    targeted = result.described
    statistic = "the test statistic" if result.one_sided else "F"
    statistic += (
        ", the square of the test statistic," if not result.one_sided and targeted.ndf == 1 else ""
    )
    is_timed = trial.layout.duration > 1
    group = "sequence" if is_timed else "arm"
    when = trial.layout.nouns.say(" in each period") if is_timed else ""
    is_conditional = result.outcome_model == OutcomeModel.CONDITIONAL and result.link != "identity"
    where = ", where the random effects are zero" if is_conditional else ""
    simple = {
        "diagram": (f"The design: the condition of each {group}{when}.", "grids.design"),
        "means": (
            f"The expected {result.trial.outcome.mean_name} of each {group}{where}.",
            "profiles.means",
        ),
        "correlation": (_correlation_caption(result), "grids.correlation"),
    }
    found = [_picture(trial, name, *entry, lambda: (result,)) for name, entry in simple.items()]
    test = f" for {whose(result)}" if whose(result) else ""
    caption = (
        f"The central and non-central distributions of {statistic}{test}".removesuffix(",") + "."
    )
    caption += " The light area is the calculated power."
    if result.hypothesis == Aim.EQUIVALENCE:
        caption = "The distribution of the estimate, and where its confidence interval lies within the limits."
    caption += " It is for the fixed design, without the looks." * bool(whole.looks)
    if result.has_power:
        found.append(
            _picture(trial, "distribution", caption, "profiles.distributions", lambda: (targeted,))
        )
    found.append(information_picture(trial, targeted.model))
    for each in found:
        if each.name == "diagram":
            yield each
            continue
        note = f" It is for {quoted(result.trial.outcome.name)}." if whole.outcomes else ""
        warnings = left_out(whole, looks_matter=each.name == "distribution")
        yield replace(each, caption=each.caption + note, warnings=tuple(warnings))


def _bounds(trial: Trial, result: PowerResult) -> Picture:
    caption = "The z at which each look stops the trial, against the share of the information."
    caption += " The grey line is the bound of a trial without interim looks."
    return _picture(trial, "bounds", caption, "bounds.bounds", lambda: (result,))


def pictures(trial: Trial, result: PowerResult) -> dict[str, Picture]:
    """`trial` is as written, with any `?`; `result` is its answer."""
    found = [*_of_one_model(trial, result), *([_bounds(trial, result)] if result.looks else [])]
    if trial.axes and _panels(trial) <= limits.PANELS:
        varied = sweep_picture(trial, lambda: sweep(trial))
        how = " It is by the formula." if result.simulation else ""
        found.append(replace(varied, caption=varied.caption + how))
    else:
        caption = f"{whose_power(result.trial)} around the trial as planned"
        caption += ", in one typical allocation" if is_costly(result.trial) else ""
        caption += ", by the formula." if result.simulation else "."
        caption += " The grey line is the target." if goal.target_figure(trial) else ""
        found.append(
            _picture(
                trial,
                "curves",
                caption,
                "curves.neighbourhood",
                lambda: (result, neighbourhood(result)),
            )
        )
    found += _planners_pictures(trial, result)
    return {picture.name: picture for picture in found}


def _why_not(result: PowerResult) -> str:
    if result.trial.people.is_listed:
        return "This trial lists its sizes, so the number of its clusters cannot change"
    if not result.trial.layout.clustered:
        return "This trial has no clusters"
    return "This test does not have a true power, so no number of clusters is needed for one"


def picture_named(trial: Trial, result: PowerResult, name: str) -> Picture:
    every, name = pictures(trial, result), str(name).replace("_", "-")
    if name not in every:
        cause, fix = f"`{name}` is not a figure", advise(name, every, most=None)
        if name in _PLANNERS:
            cause, fix = _why_not(result), "Use `curves`."
        elif name == "bounds" and trial.outcome.is_secondary:
            cause, fix = "A secondary outcome has no bounds", "Leave out `--outcome`."
        elif name == "bounds":
            cause, fix = "This trial has no interim looks", "Add an `interim` line."
        elif name == "distribution":
            cause, fix = "This figure shows a power, which needs an effect", "Add an `effect` line."
        raise SpecError(Problem.ARGUMENT.about("figure", cause=cause, fix=fix))
    return every[name]
