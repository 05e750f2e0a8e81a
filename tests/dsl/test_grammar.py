"""The Lark grammar is the language, and the records describe exactly its words."""

import logging
import os
import pickle
import re
import shutil
import subprocess
import sys

import lark
import pytest
from hypothesis import given
from mutation import FORMS, line_of, nearly_trials
from samples import CASES, FALLS, FALLS_POWER, PARALLEL, ROOT, changed, errors_of, result_of

from trialspec import SpecError, parse
from trialspec.core.quantities import QUANTITIES
from trialspec.core.source import Source
from trialspec.dsl.checker import revise
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.formatter import format_source
from trialspec.dsl.lexicon.vocabulary import CHOICES, STATEMENTS
from trialspec.dsl.parsing.forms import item_words
from trialspec.dsl.parsing.grammar import language
from trialspec.dsl.parsing.parser import parse_program
from trialspec.grammars import LARK_GRAMMAR


def statement(line):
    (found,) = parse_program(Source("a", line)).statements
    return found


def formatted(text):
    return format_source(Source("a", text)).strip()


def test_lark_alone_reads_the_tutorials_trials_and_refuses_what_only_has_their_shape():
    alone = lark.Lark.open(LARK_GRAMMAR, start="statement")
    for path in (CASES / "tutorial").glob("*.trial"):
        for line in path.read_text().splitlines():
            if line.partition("#")[0].strip():
                assert alone.parse(line).data == line.split()[0].rstrip(":")
    for line in ("colour: blue", "correlation: size 5", "arm: 5 clusters", "size: 5 per per year"):
        with pytest.raises(lark.UnexpectedInput):
            alone.parse(line)


def test_the_grammar_has_no_conflict_that_lark_settles_silently(caplog, monkeypatch):
    monkeypatch.setattr(lark.logger, "level", logging.WARNING)
    lark.logger.manager._clear_cache()
    lark.Lark.open(LARK_GRAMMAR, start=["statement", "lone_line"], parser="lalr", debug=True)
    assert not caplog.records


def test_each_form_is_read_as_itself():
    for keyword, form in FORMS:
        found = statement(line_of(keyword, form))
        assert (found.keyword, found.matches[0].form, found.outline) == (keyword, form, None)


def test_the_records_and_the_grammar_have_the_same_words():
    rules = [rule for rule in language().rules if rule.origin.name == "statement"]
    assert {rule.expansion[0].name.replace("_", "-") for rule in rules} == set(STATEMENTS)
    assert all(statement(each.example).outline is None for each in STATEMENTS.values())
    assert {keyword for keyword, form in FORMS if not form.record} == {
        "trial",
        "nouns",
        "vary",
        "source",
    }
    # These are parts of other items, or stand for all the forms of one.
    unnamed = {"multiple", "steps", "per", "mean size", "duration", "recruitment", "effect"}
    unnamed |= {"relative reduction", "relative increase"}
    assert {*QUANTITIES, *CHOICES} - {form.name for _, form in FORMS} == unnamed


def test_each_records_default_and_example_are_values_that_it_can_take():
    for quantity in QUANTITIES.values():
        (example,) = statement(f"attrition: {quantity.example}").matches[0].values
        values = [quantity.default, getattr(example, "value", None)]
        assert all(quantity.domain.holds(each) for each in values if each is not None), quantity


def test_no_word_is_reserved():
    power = result_of(PARALLEL).power
    rest = [line for line in PARALLEL.splitlines() if not line.startswith("arm")]
    first, second = (line.partition(":")[2] for line in PARALLEL.splitlines() if line[:3] == "arm")
    for word in sorted({*STATEMENTS, *item_words(), "S"}):
        text = "\n".join([*rest, f"arm a:{first}", f"arm {word}:{second}", f"contrast: {word} - a"])
        result = result_of(text)
        assert result.trial.layout.conditions == ("a", word)
        assert result.powers[1] == pytest.approx(power)


@given(nearly_trials)
def test_a_line_that_the_grammar_refuses_is_always_an_error(text):
    try:
        program = parse_program(Source("a", text))
        wrong = {each.line for each in Reader(program, {}).diagnostics}
    except SpecError:
        return
    for each in program.statements:
        assert not each.outline or wrong & {*range(each.span.line, each.last_line + 1)}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("analysis: TimeLinear, df_normal", "analysis: time linear, df normal"),
        ("arm a: risk [0.2, 0.1]", "arm a: risks [0.2, 0.1]"),
        ("arm a: means = 59", "arm a: mean 59"),
        ("arm a: 1 cluster per block", "arm a: 1 cluster per block"),
        ("effect: prevalence ratio 0.7", "effect: risk ratio 0.7"),
        ("block icc: 0.02", "correlation: block icc 0.02"),
        ("subcluster r2: 0.2", "covariates: subcluster r2 0.2"),
    ],
)
def test_phrases_are_found_however_they_are_spaced_and_spelt(typed, meant):
    assert statement(typed).outline is None
    assert formatted(typed) == meant


def test_a_noun_counts_per_block_as_clusters_do():
    rest = "blocks: 4\nsize: 9\noutcome: continuous, sd 1\neffect: 1\ncorrelation: icc 0.1, block icc 0.02"
    own = result_of(f"arm a: 2 wards per hospital\narm b: 2 wards per hospital\n{rest}")
    assert own.power == result_of(f"arm a: 8 clusters\narm b: 8 clusters\n{rest}").power
    assert own.trial.layout.nouns.block.many == "hospitals"


@pytest.mark.parametrize(
    "line",
    ["hospitals: 2", "_: 1", "analysis: _", "alpha 0.05", "alpha 0.05, df: normal",
     "analysis: alpha = = 0.05", "analysis: = alpha 0.05", "contrast: intervention = - control"],
)  # fmt: skip
def test_freedom_of_spelling_lets_in_no_other_line(line):
    assert [each.line for each in errors_of(FALLS + line)] == [len(FALLS.splitlines()) + 1]


def test_every_released_line_keeps_its_meaning():
    for row in (ROOT / "tests" / "compatibility" / "lines.txt").read_text().splitlines()[1:]:
        line, _, meant = row.partition("  =>  ")
        assert (statement(line).outline, formatted(line)) == (None, meant or line)


@pytest.fixture
def with_own_grammar(tmp_path):
    """Prints the power of a trial, in a process whose grammar is a copy in `tmp_path`."""
    for path in LARK_GRAMMAR.parent.glob("*.lark"):
        shutil.copy(path, tmp_path)
    program = f"""
import pathlib, sys, trialspec.grammars
trialspec.grammars.LARK_GRAMMAR = pathlib.Path({str(tmp_path / "trial.lark")!r})
from trialspec.dsl.lexicon.vocabulary import STATEMENTS, Word
STATEMENTS.update(dict.fromkeys(sys.argv[2:], Word("New.")))
print(trialspec.power(trialspec.parse(sys.argv[1]), check=False).power)"""
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def power(text, *new):
        command = [sys.executable, "-c", program, text, *new]
        return float(subprocess.check_output(command, env=environment))

    return power


def test_a_new_statement_takes_no_released_line(with_own_grammar, tmp_path):
    assert with_own_grammar(FALLS) == pytest.approx(FALLS_POWER)
    grammar = tmp_path / "trial.lark"
    new = '\nalpha: "alpha" _colon _items{spent}\nspent: "alpha"? amount | "spending"\n'
    new += 'arm_length: "arm length" _colon _items{spent}\n'
    grammar.write_text(
        grammar.read_text().replace("?statement: ", "?statement: alpha | arm_length | ") + new
    )
    power = with_own_grammar(f"{FALLS}alpha: 1%\nalpha: spending", "alpha")
    assert power == result_of(changed(FALLS, "analysis: alpha 1%")).power
    named = re.sub(r"arm \S+:", "arm length:", PARALLEL, count=1)
    assert with_own_grammar(named, "arm length") == result_of(PARALLEL).power


def test_the_parsers_tables_are_kept_where_they_can_be_and_survive_damage(
    with_own_grammar, tmp_path
):
    (tmp_path / "__pycache__").write_text("A file, so that no folder can be made here.")
    assert with_own_grammar(FALLS) == pytest.approx(FALLS_POWER)
    kept = {path: path.stat().st_mtime_ns for path in (tmp_path / "cache" / "trialspec").iterdir()}
    assert with_own_grammar(FALLS) == pytest.approx(FALLS_POWER)
    assert kept == {path: path.stat().st_mtime_ns for path in kept} != {}
    for path in kept:
        path.write_bytes(path.read_bytes()[:1000])
    assert with_own_grammar(FALLS) == pytest.approx(FALLS_POWER)
    assert all(path.stat().st_size > 1000 for path in kept)


def test_a_trial_that_was_sent_to_another_process_can_be_checked_again():
    trial = parse(changed(FALLS, "size: 5 residents"))
    revised = revise(pickle.loads(pickle.dumps(trial)), {"size": 7})
    assert (revised.layout.nouns.person.many, revised.people.sizes[0].value) == ("residents", 7)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("blocks: random, 3", "`blocks` has no item `random`"),
        ("trial: Falls study 2", 'like `"Falls study 2"`'),
        ("steps: 12 clusters", "`steps: N x N clusters`"),
    ],
)
def test_the_likeliest_meaning_is_the_one_hinted_at(line, said):
    (error,) = errors_of(changed(FALLS, line))
    assert said in error.message
