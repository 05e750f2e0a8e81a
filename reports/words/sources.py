"""Where the numbers came from."""

from trialspec.core.messages import listing
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.trial import Citation, Trial
from trialspec.reports.numbers import number, percent
from trialspec.reports.words import outcome
from trialspec.reports.words.design import quoted


def sources(trial: Trial) -> list[str]:
    """Each can follow "The calculation uses". Numbers from one source are said together."""
    cited: dict[str, list[str]] = {}
    for each in trial.sources:
        whose = f" in {quoted(each.whose)}" if each.whose else ""
        cited.setdefault(each.text.removeprefix("from "), []).append(_what(trial, each) + whose)
    return [f"{listing(numbers)}, from {text}" for text, numbers in cited.items()]


def _what(trial: Trial, citation: Citation) -> str:
    quantity, nouns, stated = QUANTITIES[citation.quantity], trial.layout.nouns, citation.number
    is_level = quantity.word == trial.outcome.mean_name
    if quantity.word == "size":
        return (
            f"the {nouns.subcluster.one if trial.layout.subclusters else nouns.cluster.one} sizes"
        )
    if is_level and not (citation.whose or trial.truth.means):
        return f"a {quantity.word} of {outcome.level(trial, trial.outcome.control.value)} under control"
    if is_level:
        name = quantity.word if citation.whose else f"{quantity.word}s"
    elif quantity.word == "cac":
        name = quantity.name
    else:
        name = "ICC" if quantity.word == "icc" else nouns.say(quantity.name)
    if quantity.domain.whole:
        return f"the number of {name}"
    if stated is None or (is_level and not citation.whose):
        return f"the stated {name}"
    value = (percent if stated.span.is_percentage else number)(stated.value)
    value = outcome.level(trial, stated.value) if is_level else value
    return f"{'an ICC' if name == 'ICC' else outcome.with_article(name)} of {value}"
