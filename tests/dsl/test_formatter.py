import pytest
from hypothesis import given
from mutation import nearly_trials
from samples import EXAMPLES, ROOT, result_of

from trialspec import SpecError
from trialspec.core.source import Source
from trialspec.dsl.formatter import format_source
from trialspec.dsl.parsing.grammar import tolerant


def formatted(text):
    return format_source(Source("a", text))


def test_the_layout():
    typed = (
        "\n\n#top\nTrial=“A \\ title”\nSteps :2×1 Clusters ,#two\n\n\n"
        "size:[5,6,\n\n      7 , # last but one\n# alone\n8,]\n"
        "Sampling: Cross sectional\neffect: − 5 %\ncorrelation: ICC = .1,cac 1 # one\n"
        'contrast "a":-(high+low)/2 -usual+2*-a-b'
    )
    assert formatted(typed) == (
        '#top\ntrial: "A \\\\ title"\nsteps: 2 x 1 cluster  #two\n\n'
        "size: [5, 6,\n  7,                        # last but one\n  # alone\n  8]\n"
        "sampling: cross-sectional\neffect: -5%\ncorrelation: icc .1, cac 1  # one\n"
        'contrast "a": -(high + low) / 2 - usual + 2 * -a - b\n'
    )


def meaning(text):
    try:
        result = result_of(text)
    except SpecError:
        return None
    return result.title, result.power, result.contrasts, result.trial.layout.conditions


def comments(text):
    tokens = tolerant().lex(text, dont_ignore=True)
    return [token.rstrip() for token in tokens if token.type == "COMMENT"]


@given(nearly_trials)
def test_it_is_idempotent_and_keeps_comments_and_meaning(text):
    try:
        once = formatted(text)
    except SpecError:
        assert meaning(text) is None
        return
    assert formatted(once) == once
    assert comments(once) == comments(text)
    assert meaning(once) == meaning(text)


@pytest.mark.parametrize(
    "path", [*EXAMPLES.rglob("*.trial"), *(ROOT / "cli").rglob("*.trial")], ids=str
)
def test_shipped_files_are_formatted(path):
    assert formatted(path.read_text()) == path.read_text()
