"""Arms that are compared at several follow-ups."""

from trialspec.core.choices import LayoutKind
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Caution
from trialspec.core.source import Span
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.trial import Layout, Truth


def pooled_periods(layout: Layout, truth: Truth) -> list[int]:
    """The follow-ups, from 0, if there are several and they share one effect."""
    if layout.kind is LayoutKind.STEPS or any(effect.by_exposure for effect in truth.effects):
        return []
    treated = [
        t
        for t in range(layout.periods)
        if any((c := s.cells[t]) and c.dose for s in layout.sequences)
    ]
    if len(treated) < 2:
        return []
    # From the first follow-up on, each arm stays in one condition, at its full effect.
    arms = [
        {cell for cell in sequence.cells[treated[0] :] if cell} for sequence in layout.sequences
    ]
    are_arms = all(len(cells) < 2 and all(c.dose in (0, 1) for c in cells) for cells in arms)
    return treated if are_arms else []


def pooled_visits(at: Span, layout: Layout, truth: Truth, figure: str = "") -> Diagnostic:
    first, *_, last = pooled_periods(layout, truth)
    pattern = ["0" if t < first else "1" if t == last else "." for t in range(layout.periods)]
    return Caution.POOLED_VISITS.at(at, figure=figure, pattern=", ".join(pattern))


def query_visits(reader: Reader, layout: Layout, truth: Truth) -> None:
    if (stated := reader.item("analysis", "estimand")) is None:
        if pooled_periods(layout, truth) and not reader.damaged("analysis"):
            at = reader.place("periods") if reader.one("periods") else layout.span
            reader.diagnostics.append(pooled_visits(at, layout, truth))
    elif any(effect.by_exposure for effect in truth.effects):
        reader.refuse(stated.span, "an effect `by exposure` is fitted for each exposure time")
