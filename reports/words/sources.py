"""Where the numbers came from."""

from collections.abc import Iterable

from trialspec.core.messages import listing
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.trial import Citation, Trial
from trialspec.reports.numbers import number, percent
from trialspec.reports.words import outcome
from trialspec.reports.words.design import quoted


def by_source(citations: Iterable[Citation]) -> dict[str, list[Citation]]:
    cited: dict[str, list[Citation]] = {}
    for each in citations:
        cited.setdefault(each.text.removeprefix("from "), []).append(each)
    return cited


def _whose(citation: Citation) -> str:
    return f" in {quoted(citation.whose)}" if citation.whose else ""


def sources(trial: Trial) -> list[str]:
    """Numbers from one source are said together, with their values."""
    return [
        f"{listing(_what(trial, each) + _whose(each) for each in citations)}, from {text}"
        for text, citations in by_source(trial.sources).items()
    ]


def named(trial: Trial, citation: Citation) -> str:
    """Without its value."""
    quantity, nouns = QUANTITIES[citation.quantity], trial.layout.nouns
    if quantity.word == "size":
        holder = nouns.subcluster if trial.layout.subclusters else nouns.cluster
        return f"the {holder.one} sizes{_whose(citation)}"
    name = (
        f"number of {_name(trial, citation)}" if quantity.domain.whole else _name(trial, citation)
    )
    return f"the {name}{_whose(citation)}"


def _name(trial: Trial, citation: Citation) -> str:
    quantity = QUANTITIES[citation.quantity]
    if quantity.word == trial.outcome.mean_name and (citation.whose or trial.truth.means):
        return quantity.word if citation.whose else f"{quantity.word}s"
    if quantity.word == "cac":
        return quantity.name
    return "ICC" if quantity.word == "icc" else trial.layout.nouns.say(quantity.name)


def _what(trial: Trial, citation: Citation) -> str:
    quantity, stated, name = QUANTITIES[citation.quantity], citation.number, _name(trial, citation)
    is_level = quantity.word == trial.outcome.mean_name
    if quantity.word == "size" or quantity.domain.whole:
        return named(trial, citation._replace(whose=""))
    if is_level and not (citation.whose or trial.truth.means):
        return f"a {quantity.word} of {outcome.level(trial, trial.outcome.control.value)} under control"
    if stated is None or (is_level and not citation.whose):
        return f"the stated {name}"
    value = (percent if stated.span.is_percentage else number)(stated.value)
    value = outcome.level(trial, stated.value) if is_level else value
    return f"{'an ICC' if name == 'ICC' else outcome.with_article(name)} of {value}"
