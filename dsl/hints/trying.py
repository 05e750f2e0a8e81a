"""A fix is offered only after it has been followed, and the trial checked again."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, Proposal, Replacement
from trialspec.core.messages import Problem, either
from trialspec.core.source import Source, Span
from trialspec.dsl.lexicon.spelling import keyword_for

Diagnose = Callable[[Source], Sequence[Diagnostic]]
_CLASHES = Problem.TWICE.code, Problem.CONFLICT.code


class _Harm(NamedTuple):
    """What an edit brings to light. An error may have hidden some of it."""

    errors: int
    omissions: int
    warnings: int


def with_fixes_tried(
    found: Sequence[Diagnostic], diagnose: Diagnose, tries: int
) -> list[Diagnostic]:
    trials = _Trials(found, diagnose, tries)
    return [trials.settled(each) if each.severity == "error" else each for each in found]


def _identity(diagnostic: Diagnostic) -> tuple[str, str]:
    """It stays the same when lines move."""
    is_omission = diagnostic.code == Problem.MISSING.code
    return diagnostic.code, diagnostic.cause if is_omission else diagnostic.span.text


def _touches(span: Span, edit: Replacement) -> bool:
    """Whether a span of the edited text has any of what the edit wrote."""
    lines, line, column = edit.text.split("\n"), edit.span.line, edit.span.column
    end = line + len(lines) - 1, len(lines[-1]) + (1 if lines[1:] else column)
    return (span.line, span.column) < end and (span.line, span.column + span.length) > (
        line,
        column,
    )


def _edited(edit: Replacement) -> Source:
    """Every old line keeps its number."""
    source, line = edit.span.source, edit.span.line
    numbers = [source.number(n + 1) for n in range(len(source.lines))]
    numbers[line:line] = [numbers[line - 1]] * edit.text.count("\n")
    return replace(source, text=edit.applied(), numbers=tuple(numbers))


def _followed_by(edit: Replacement, then: Replacement) -> Replacement:
    """Two edits of one line, as one."""
    line, lines = edit.span.line, edit.span.source.lines
    after = then.applied().split("\n")
    whole = Span(edit.span.source, line, 1, len(lines[line - 1]))
    return Replacement(whole, "\n".join(after[line - 1 : line + len(after) - len(lines)]))


def _repeats_a_statement(error: Diagnostic) -> bool:
    return error.code == Problem.TWICE.code and bool(keyword_for(error.span.text))


class _Trials:
    def __init__(self, found: Sequence[Diagnostic], diagnose: Diagnose, tries: int) -> None:
        self.before, self.diagnose, self.tries = Counter(map(_identity, found)), diagnose, tries
        # For each edit that failed, the error that it led to.
        self.faults: dict[Replacement, Diagnostic] = {}

    def settled(self, error: Diagnostic) -> Diagnostic:
        proposal = error.proposal or Proposal(tuple((edit,) for edit in error.replacements))
        harms: dict[Replacement, _Harm] = {}
        for ways in proposal.readings:
            harms |= self._first_that_works(error, ways)
        if not proposal.is_guess:
            # A reading may need more to be said. A guess is only as good as the trial that it leaves.
            harms = {edit: _Harm(harm.errors, 0, 0) for edit, harm in harms.items()}
        edits = [edit for edit in harms if harms[edit] == min(harms.values())][: limits.SUGGESTIONS]
        error = replace(error, proposal=None, fix=_fix(proposal, edits) or error.fix)
        last = [self.faults[ways[-1]] for ways in proposal.readings if ways[-1] in self.faults]
        # A line of its own may repeat the statement, which the item could still join.
        last = [each for each in last if not _repeats_a_statement(each)]
        if error.code == Problem.MISPLACED.code and last and not edits:
            return replace(error, fix=f"But it would be refused there too. {last[0].message}")
        if proposal.is_guess:
            return error.offering()
        if error.code == Problem.AMBIGUOUS.code:
            return replace(error.offering(), readings=tuple(edits))
        return error.offering(*edits)

    def _first_that_works(
        self, error: Diagnostic, ways: Sequence[Replacement]
    ) -> dict[Replacement, _Harm]:
        """Or, if what it writes has two readings itself, an edit for each."""
        for edit in ways:
            if harm := self._harm(error, edit):
                return {edit: harm}
            fault = None if error.proposal and error.proposal.is_guess else self.faults.get(edit)
            if fault and fault.code == Problem.AMBIGUOUS.code:
                both = [
                    _followed_by(edit, then)
                    for then in fault.replacements
                    if _touches(then.span, edit)
                ]
                if found := {each: harm for each in both if (harm := self._harm(error, each))}:
                    return found
        return {}

    def _harm(self, error: Diagnostic, edit: Replacement) -> _Harm | None:
        """None if the error stays, or if what the edit wrote is itself refused."""
        if self.tries < 1:
            return None
        self.tries -= 1
        after = self.diagnose(_edited(edit))
        counts = Counter(map(_identity, after))
        new = [each for each in after if counts[_identity(each)] > self.before[_identity(each)]]
        errors = [each for each in new if each.severity == "error"]
        faults = [each for each in errors if each.code != Problem.MISSING.code]
        if own := next((e for e in faults if e.code in _CLASHES or _touches(e.span, edit)), None):
            self.faults[edit] = own
        if own or counts[_identity(error)] >= self.before[_identity(error)]:
            return None
        return _Harm(len(faults), len(errors) - len(faults), len(new) - len(errors))


def _fix(proposal: Proposal, edits: list[Replacement]) -> str:
    if not (edits and proposal.wording):
        return ""
    titles = [edit.title for edit in edits]
    pieces = [title.split("`", 2) for title in titles]
    if (
        len({(each[0], *each[2:]) for each in pieces}) == 1
        and pieces[0][2:]
        and "` and `" not in titles[0]
    ):
        # They differ only in what they write.
        said = pieces[0][0] + either(each[1] for each in pieces) + pieces[0][2]
    else:
        said = "; or ".join([titles[0], *(title[0].lower() + title[1:] for title in titles[1:])])
    return proposal.wording.format(
        edits=said, items=said.removeprefix("Write ").replace("; or write ", "; or ")
    )
