"""Attrition: the people and clusters that are recruited but not analysed."""

from functools import partial
from itertools import pairwise

from trialspec.core.choices import Dropout, Sampling
from trialspec.core.messages import Problem
from trialspec.dsl.checks.design.layout import clause_of_each_sequence
from trialspec.dsl.checks.design.times import share_of, time_in
from trialspec.dsl.checks.reader import Reader, entries
from trialspec.dsl.parsing.forms import LIST
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Attrition, Layout, Losses, Number, People


def read_losses(reader: Reader, layout: Layout, people: People) -> Losses:
    """An arm's own attrition replaces the trial's."""
    shared = _attrition(reader, reader.item("attrition", "attrition"), layout, people, "")
    shared_clusters = _lost_clusters(reader, reader.item("attrition", "lost clusters"), "")
    of_people, of_clusters = [], []
    for clause in clause_of_each_sequence(reader, layout):
        items, name = (clause.items, clause.name) if clause else ({}, "")
        of_people.append(_attrition(reader, items.get("attrition"), layout, people, name) or shared)
        of_clusters.append(
            _lost_clusters(reader, items.get("lost clusters"), name) or shared_clusters
        )
    return Losses(tuple(of_people), tuple(of_clusters))


def _attrition(
    reader: Reader, match: Match | None, layout: Layout, people: People, arm: str
) -> Attrition | None:
    if match is None:
        return None
    atoms = entries(match.values[0])
    if LIST in match.form.parts:
        form = Dropout.BY_PERIOD
    else:
        form = Dropout.PER_PERIOD if match.form.per else Dropout.OVERALL
    if form is not Dropout.OVERALL and not (
        people.sampling is Sampling.COHORT and layout.periods > 1
    ):
        if not reader.damaged("sampling"):
            fix = "Give one share, for the people in each period who give no outcome"
            reader.refuse(
                match.span, "only a closed cohort of several periods loses people over time", fix
            )
        return None
    if form is not Dropout.BY_PERIOD:
        share = reader.number(atoms[0], "attrition", f"attrition {arm}".strip(), "attrition")
        if (period := share_of(time_in(match), layout.length)) == 1:
            return Attrition(form, (share,))
        lost = Number.derived(partial(_lost_in, float(period)), share.span, share)
        return Attrition(form, (lost,), time_in(match))
    if reader.wrong_length(match.span, "This attrition", len(atoms), layout.periods):
        return None
    shares = tuple(reader.number(atom, "attrition") for atom in atoms)
    for earlier, later in pairwise(shares):
        if later.value < earlier.value:
            reader.report(
                Problem.FALLING_ATTRITION,
                later.span,
                earlier=earlier.span.text,
                later=later.span.text,
            )
            break
    return Attrition(form, shares)


def _lost_in(time: float, share: float) -> float:
    """At a constant rate, with `share` lost in a time of 1."""
    staying: float = (1 - share) ** time
    return 1 - staying


def _lost_clusters(reader: Reader, match: Match | None, arm: str) -> Number | None:
    if match is None:
        return None
    return reader.number(
        match.values[0], "lost clusters", f"lost clusters {arm}".strip(), "lost clusters"
    )
