"""Who is measured, and how many they are."""

from itertools import compress

import numpy as np

from trialspec.core.choices import Dropout, LayoutKind, Sampling
from trialspec.core.messages import counted, listing
from trialspec.core.nouns import Noun
from trialspec.dsl.trial import Attrition, Number, Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import number, percent
from trialspec.reports.words.clauses import Clause
from trialspec.reports.words.design import LONGEST_LIST, blocks, quoted


def about(count: float, noun: Noun) -> str:
    """An expected number need not be whole."""
    return (
        noun.counted(round(count))
        if count == round(count)
        else f"about {noun.counted(round(count))}"
    )


def totals(result: PowerResult) -> list[str]:
    """It ends with the people, and then the observations if those are more."""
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
    found.append(about(result.people, nouns.person))
    if result.observations != result.people:
        found.append(counted(round(result.observations), "observation"))
    return found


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


def _per_holder(trial: Trial) -> str:
    nouns = trial.layout.nouns
    return f"per {(nouns.subcluster if trial.layout.subclusters else nouns.cluster).one}"


def per_unit(trial: Trial, *, is_complete: bool = True) -> str:
    """What a size is for."""
    layout, nouns = trial.layout, trial.layout.nouns
    text = _per_holder(trial)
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


def stated_sizes(trial: Trial) -> set[float]:
    """Without those that are listed, or of an arm of single people."""
    pairs = zip(trial.people.sizes, trial.single_people, strict=True)
    return {size.value for size, is_alone in pairs if isinstance(size, Number) and not is_alone}


def size_range(values: list[float]) -> str:
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"from {low} to {high}"


def sizes(result: PowerResult, *, in_brief: bool = False) -> str:
    """In brief, a closed cohort's size is said once, and a `cv` is left to the assumptions."""
    layout, text = result.trial.layout, _sizes(result, in_brief=in_brief)
    if layout.subclusters is None:
        return text
    noun = layout.nouns.subcluster
    text += f", with {noun.counted(layout.subclusters.count.value)} per {layout.nouns.cluster.one}"
    if layout.periods == 1:
        return text
    which = "new ones" if layout.subclusters.new_each_period else "the same ones"
    return f"{text} ({which} in each {layout.nouns.period.one})"


def _listed_sizes(result: PowerResult, per: str) -> str:
    groups, person = result.model.recruited, result.trial.layout.nouns.person
    seen = groups.sizes[0] > 0
    values = groups.sizes[0][seen]
    if not np.ptp(values):
        return f"{person.counted(values[0])} {per}"
    weights = (groups.counts[0][:, None] * seen)[seen]
    mean = np.average(values, weights=weights)
    cv = np.average((values - mean) ** 2, weights=weights) ** 0.5 / mean
    variation = f"mean {number(round(mean, 1))}, coefficient of variation {cv:.2f}"
    return (
        f"from {number(values.min())} to {number(values.max())} {person.many} {per} ({variation})"
    )


def _sizes(result: PowerResult, *, in_brief: bool) -> str:
    trial, person = result.trial, result.trial.layout.nouns.person
    per = per_unit(trial, is_complete=bool(result.model.recruited.observed.all()))
    if in_brief and trial.people.sampling is Sampling.COHORT and not _has_sizes_by_period(trial):
        per = _per_holder(trial)
    if trial.people.is_listed:
        return _listed_sizes(result, per)
    stated = [size.value for size in trial.people.sizes if isinstance(size, Number)]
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
        amounts = f"{person.counted(stated[0])} {per}", *map(number, stated[1:])
        pairs = zip(amounts, trial.layout.sequences, strict=True)
        text = listing(f"{amount} in {quoted(s.name)}" for amount, s in pairs)
    cv = trial.people.cv.value
    if cv and not in_brief:
        sd = "".join(f"SD {number(each.value)}, " for each in trial.people.cv.inputs[:1])
        notes.append(f"gamma distributed, {sd}coefficient of variation {number(cv)}")
    text += f" ({'; '.join(notes)})" if notes else ""
    is_mean = cv or any(size % 1 for size in stated)
    if not is_mean:
        return text
    return f"on average {text}" if text.startswith("from") else f"an average of {text}"


def _attrition(trial: Trial, attrition: Attrition) -> Clause:
    people, period = trial.layout.nouns.person.many, trial.layout.nouns.period
    shares = [percent(share.value) for share in attrition.shares]
    if attrition.time:
        written = percent(attrition.shares[0].inputs[0].value)
        more = f" ({shares[0]} per {period.one}), as a share of those who remain"
        return Clause(f"{written} of {people} per {attrition.time.one}", more)
    if attrition.form is Dropout.PER_PERIOD:
        return Clause(
            f"{shares[0]} of {people} per {period.one}", ", as a share of those who remain"
        )
    if attrition.form is Dropout.BY_PERIOD:
        course = listing(shares) if len(shares) <= LONGEST_LIST else f"{shares[0]} to {shares[-1]}"
        return Clause(f"{course} of {people} by successive {period.many}")
    if trial.people.sampling is Sampling.COHORT and trial.layout.periods > 1:
        return Clause(f"{shares[0]} of {people} by the end", ", at a constant rate")
    return Clause(f"{shares[0]} of {people}", ", who give no outcome")


def losses(result: PowerResult) -> list[Clause]:
    """Each can follow "the loss of"."""
    trial, layout = result.trial, result.trial.layout
    of_people = [_attrition(trial, each) if each else None for each in trial.losses.people]
    of_clusters = [
        Clause(f"{percent(each.value)} of {layout.nouns.cluster.many}", ", which give no data")
        if each
        else None
        for each in trial.losses.clusters
    ]
    found: list[Clause] = []
    for key, clauses in (("attrition", of_people), ("lost clusters", of_clusters)):
        if len(set(clauses)) == 1:
            found += [each._replace(key=key) for each in clauses[:1] if each]
        else:
            found += [
                each._replace(text=f"{each.text} in {quoted(s.name)}")
                for each, s in zip(clauses, layout.sequences, strict=True)
                if each
            ]
    if result.model.recruited.loses_people:
        found.append(Clause(f"{layout.nouns.person.many} for good as the listed sizes fall"))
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
