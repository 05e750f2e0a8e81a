"""Who is measured, and how many they are."""

from itertools import compress

import numpy as np

from trialspec.core.choices import Dropout, LayoutKind, Sampling
from trialspec.core.messages import counted, listing
from trialspec.core.nouns import Noun
from trialspec.dsl.trial import Attrition, Number, Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import number, percent
from trialspec.reports.words.design import LONGEST_LIST, blocks, quoted


def about(count: float, noun: Noun) -> str:
    """An expected number need not be whole."""
    return (
        noun.counted(round(count))
        if count == round(count)
        else f"about {noun.counted(round(count))}"
    )


def totals(result: PowerResult) -> list[str]:
    """It ends with the people and the observations."""
    layout, nouns = result.trial.layout, result.trial.layout.nouns
    clusters = result.clusters - sum(
        map(layout.total, compress(layout.sequences, result.trial.single_people))
    )
    found = [blocks(layout)] if layout.blocks else []
    found += [
        noun.counted(n)
        for noun, n in ((nouns.cluster, clusters), (nouns.subcluster, result.subclusters))
        if n
    ]
    return [
        *found,
        about(result.people, nouns.person),
        counted(round(result.observations), "observation"),
    ]


def _has_sizes_by_period(trial: Trial) -> bool:
    listed = (size for size in trial.people.sizes if isinstance(size, tuple))
    return any(len(set(row) - {0}) > 1 for rows in listed for row in rows)


def sampling(trial: Trial) -> str:
    people, period = trial.layout.nouns.person.many, trial.layout.nouns.period
    if trial.people.sampling is Sampling.OPEN_COHORT:
        shared = percent(1 - trial.people.churn.value)
        return f"an open cohort, in which any two {period.many} share {shared} of their {people}"
    if trial.people.followed:
        if any(trial.losses.people) or _has_sizes_by_period(trial):
            return f"a closed cohort, which no new {people} join"
        return f"a closed cohort, with the same {people} in every {period.one}"
    return f"cross-sectional, with new {people} in each {period.one}"


def per_unit(trial: Trial, *, is_complete: bool = True) -> str:
    """What a size is for."""
    layout, nouns = trial.layout, trial.layout.nouns
    text = f"per {(nouns.subcluster if layout.subclusters else nouns.cluster).one}"
    if layout.periods == 1:
        return text
    has_dropout = trial.people.sampling is Sampling.COHORT and any(trial.losses.people)
    if has_dropout and not _has_sizes_by_period(trial):
        return f"{text} at the start"
    return f"{text} in each {'' if is_complete else 'observed '}{nouns.period.one}"


def as_written(trial: Trial) -> str:
    """What the written size is for, which is what `?` and `vary` replace."""
    basis, nouns = trial.people.basis, trial.layout.nouns
    if basis is None:
        return per_unit(trial)
    if basis.scope == "trial":
        return "in total"
    text = nouns.say(f"per {basis.scope}")
    if basis.time:
        return f"{text} per {basis.time.one}"
    if basis.over_periods:
        return f"{text} in total"
    is_each_period = trial.layout.periods > 1 and not trial.people.followed
    return f"{text} in each {nouns.period.one}" if is_each_period else text


def size_range(values: list[float]) -> str:
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"from {low} to {high}"


def sizes(result: PowerResult) -> str:
    layout, text = result.trial.layout, _sizes(result)
    if layout.subclusters is None:
        return text
    noun = layout.nouns.subcluster
    text += f", with {noun.counted(layout.subclusters.count.value)} per {layout.nouns.cluster.one}"
    if layout.periods == 1:
        return text
    which = "new ones" if layout.subclusters.new_each_period else "the same ones"
    return f"{text} ({which} in each {layout.nouns.period.one})"


def _sizes(result: PowerResult) -> str:
    trial, groups = result.trial, result.model.recruited
    person = trial.layout.nouns.person
    per = per_unit(trial, is_complete=bool(groups.observed.all()))
    stated = [size.value for size in trial.people.sizes if isinstance(size, Number)]
    if len(stated) < len(trial.people.sizes):
        seen = groups.sizes[0] > 0
        values = groups.sizes[0][seen]
        if not np.ptp(values):
            return f"{person.counted(values[0])} {per}"
        weights = (groups.counts[0][:, None] * seen)[seen]
        mean = np.average(values, weights=weights)
        cv = np.average((values - mean) ** 2, weights=weights) ** 0.5 / mean
        variation = f"mean {number(round(mean, 1))}, coefficient of variation {cv:.2f}"
        return f"from {number(values.min())} to {number(values.max())} {person.many} {per} ({variation})"
    basis, notes = trial.people.basis, []
    if basis:
        stated = [round(size, 2) for size in stated]
    if basis and basis.scope != "trial":
        written = [share.inputs[0].value for share in trial.people.shares]
        notes.append(f"{size_range(written)} {as_written(trial)}")
    if len(set(stated)) == 1:
        text = f"{person.counted(stated[0])} {per}"
    elif basis and trial.layout.kind is not LayoutKind.ARMS:
        text = f"{size_range(stated)} {person.many} {per}"
    else:
        pairs = zip(stated, trial.layout.sequences, strict=True)
        text = (
            f"{listing(f'{person.counted(size)} in {quoted(s.name)}' for size, s in pairs)}, {per}"
        )
    if cv := trial.people.cv.value:
        sd = "".join(f"SD {number(each.value)}, " for each in trial.people.cv.inputs[:1])
        notes.append(f"gamma distributed, {sd}coefficient of variation {number(cv)}")
    text += f" ({'; '.join(notes)})" if notes else ""
    return f"on average {text}" if cv or any(size % 1 for size in stated) else text


def _attrition(trial: Trial, attrition: Attrition) -> str:
    people, period = trial.layout.nouns.person.many, trial.layout.nouns.period
    shares = [percent(share.value) for share in attrition.shares]
    if attrition.time:
        written, each = (
            percent(attrition.shares[0].inputs[0].value),
            f"{shares[0]} per {period.one}",
        )
        return f"{written} of the remaining {people} to leave in each {attrition.time.one} ({each})"
    if attrition.form is Dropout.PER_PERIOD:
        return f"{shares[0]} of the remaining {people} to leave in each {period.one}"
    if attrition.form is Dropout.BY_PERIOD:
        course = (
            listing(shares) if len(shares) <= LONGEST_LIST else f"from {shares[0]} to {shares[-1]}"
        )
        return f"{course} of {people} to have left by successive {period.many}"
    if trial.people.sampling is Sampling.COHORT and trial.layout.periods > 1:
        return (
            f"{shares[0]} of {people} to have left by their last {period.one}, at a constant rate"
        )
    return f"{shares[0]} of {people} to give no outcome"


def losses(result: PowerResult) -> list[str]:
    """Each can follow "We expect"."""
    trial, layout = result.trial, result.trial.layout
    clusters = layout.nouns.cluster.many
    of_people = [_attrition(trial, each) if each else "" for each in trial.losses.people]
    of_clusters = [
        f"{percent(each.value)} of {clusters} to give no data" if each else ""
        for each in trial.losses.clusters
    ]
    found: list[str] = []
    for phrases in (of_people, of_clusters):
        if len(set(phrases)) == 1:
            found += filter(None, phrases[:1])
        else:
            found += [
                f"{phrase} in {quoted(s.name)}"
                for phrase, s in zip(phrases, layout.sequences, strict=True)
                if phrase
            ]
    if result.model.recruited.loses_people:
        found.append(f"{layout.nouns.person.many} to leave for good as the listed sizes fall")
    return found


def analysed(result: PowerResult) -> str:
    """Those who are left after the expected losses."""
    nouns, groups = result.trial.layout.nouns, result.model.groups
    text = about(result.analysed_people, nouns.person)
    if result.analysed_observations != result.analysed_people:
        text = (
            f"{about(result.analysed_observations, Noun('observation', 'observations'))} on {text}"
        )
    if result.clusters and not any(result.trial.single_people):
        text += f" in {about(result.analysed_clusters, nouns.cluster)}"
    if groups.loses_people:
        last = np.where(groups.observed, groups.sizes[0], np.inf).min(axis=1)
        staying = round(float(groups.subclusters[0] * groups.over_clusters(last[None])[0]), 6)
        text += f", with {about(staying, nouns.person)} followed to the end"
    return text
