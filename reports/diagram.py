"""The design as a small table, in the notation of `pattern`."""

from trialspec.dsl.trial import Cell, Layout
from trialspec.reports.content import Paragraph, Part, Table
from trialspec.reports.numbers import rounded
from trialspec.reports.words.design import length_of, units

_MOST_SEQUENCES, _MOST_PERIODS = 14, 22
_ELLIPSIS = "..."


def shortened(count: int, most: int) -> list[int | None]:
    """Positions to show: all, or both ends around a None."""
    if count <= most:
        return [*range(count)]
    return [*range(most - 4), None, *range(count - 3, count)]


def _symbol(cell: Cell | None) -> str:
    if cell is None:
        return "."
    return str(cell.condition) if cell.dose in (0, 1) else rounded(cell.dose, 2)


def diagram(layout: Layout) -> list[Part]:
    periods = shortened(layout.duration, _MOST_PERIODS)
    rows = []
    for index in shortened(len(layout.sequences) * len(layout.starts), _MOST_SEQUENCES):
        if index is None:
            rows.append([_ELLIPSIS, "", *("" for _ in periods)])
            continue
        batch, place = divmod(index, len(layout.sequences))
        sequence = layout.sequences[place]
        own = dict(enumerate(map(_symbol, sequence.cells), layout.starts[batch]))
        name = f"{sequence.name}, batch {batch + 1}" if layout.batches else sequence.name
        count = units(layout, layout.total(sequence) / len(layout.starts))
        rows.append([name, count, *(_ELLIPSIS if t is None else own.get(t, "") for t in periods)])
    header = [
        "",
        layout.nouns.period.one,
        *(_ELLIPSIS if t is None else str(t + 1) for t in periods),
    ]
    key = [f"{number} = {name}" for number, name in enumerate(layout.conditions)]
    every = {cell for sequence in layout.sequences for cell in sequence.cells}
    if any(cell and 0 < cell.dose < 1 for cell in every):
        key.append("a fraction = partial effect")
    if None in every:
        key.append(". = not observed")
    if (length := length_of(layout)) and layout.duration > 1:
        key.append(f"each {layout.nouns.period.one} lasts {length}")
    return [Table(header, rows), Paragraph(f"({', '.join(key)})")]
