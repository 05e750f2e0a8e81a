"""What a notebook shows."""

import pickle

import lxml.html
import pytest
from markdown_it import MarkdownIt
from samples import AWKWARD, FALLS, changed, quoted

import trialspec

TRIAL = trialspec.parse(changed(FALLS, f"source icc: {quoted(AWKWARD)}"))


def test_the_paragraph_is_prose_and_still_a_string():
    text = trialspec.paragraph(TRIAL, check=False)
    for markup in (text._repr_html_(), MarkdownIt().render(text._repr_markdown_())):
        shown = [each.text_content() for each in lxml.html.fromstring(markup).iter("p")]
        assert shown == text.split("\n\n")
    assert (AWKWARD in text, pickle.loads(pickle.dumps(text))) == (True, str(text))


def test_a_figure_without_a_path_is_shown_and_not_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    figure = trialspec.figure(TRIAL, "power-by-clusters")
    assert lxml.html.fromstring(figure._repr_html_()).findtext(".//figcaption") == figure.caption
    assert (figure._repr_png_()[1:4], [*tmp_path.iterdir()]) == (b"PNG", [])
    assert trialspec.figure(TRIAL, "power_by_clusters", "a.svg") is None
    assert (tmp_path / "a.svg").read_text() == figure._repr_svg_()


def test_a_figure_that_the_trial_cannot_have_says_why():
    listed = trialspec.parse(changed(FALLS, "size: [4, 5, 6, 4, 5, 6]"))
    with pytest.raises(trialspec.SpecError, match="lists its sizes"):
        trialspec.figure(listed, "power-by-clusters")
