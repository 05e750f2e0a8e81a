"""The order in time of periods' labels."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from trialspec.dsl.lexicon.spelling import plain
from trialspec.dsl.tables import headings

_Key = tuple[float, ...]
_CYCLES = {"month": 12, "quarter": 4, "qtr": 4, "q": 4, "week": 52, "term": 3}
_ISO = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})(?:[-/.]([0-9]{1,2}))?(?![0-9])(?:$|[ T][0-9])")
_DATE = re.compile(r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4}|[0-9]{2})")
_YEAR = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?![0-9])")


class Order(NamedTuple):
    # The labels' positions, earliest first.
    positions: list[int]
    # Whether it rests on a new year that the labels do not show.
    is_guess: bool = False


def order_of(labels: Sequence[str], unit: str = "") -> Order | None:
    """None if the labels do not say. `unit` is what bare numbers count, such as `month`."""
    stems = {plain(headings.stem(label)) for label in labels}
    months = [_month(label) for label in labels]
    if all(months):
        return _by_month(labels, months)
    stages = [(stage,) for label in labels if (stage := headings.stage(label)) is not None]
    if len(stages) == len(labels) and len(stems) > 1:
        return _by(stages)
    if len(stems) > 1:
        return None
    if all(dates := [_DATE.fullmatch(label) for label in labels]):
        return _by_date([tuple(map(int, date.groups())) for date in dates if date])
    numbers = [_numbers(label, labels) for label in labels]
    if all(len(each) == 1 for each in numbers):
        # `Month 12` can come before `month 1`, but `12 months` cannot.
        cycle = 0 if re.match("[0-9]+ ?[a-z]", labels[0]) else _CYCLES.get(stems.pop() or unit, 0)
        return _by_number([each[0] for each in numbers], cycle)
    keys = [_year_first(label, each) for label, each in zip(labels, numbers, strict=True)]
    return _by(keys) if all(keys) else None


def counts_time(numbers: Sequence[float]) -> bool:
    """Whether they are more like periods' numbers than sizes: 1, 2, 3, or 0, 6, 12, or years."""
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    if not steps or min(steps) <= 0:
        return False
    is_even = len(steps) == 1 and (
        numbers[0] == 1 or 1990 < numbers[0] < 2100 or steps == {numbers[0]} <= {3, 6}
    )
    return is_even or numbers[0] == 0


def after_baseline(labels: Sequence[str], unit: str = "") -> Order | None:
    """The order of labels such as `month 6`, `baseline` and `month 3`."""
    firsts = [n for n, label in enumerate(labels) if headings.stage(label) == 0]
    rest = [n for n in range(len(labels)) if n not in firsts]
    if len(firsts) != 1 or not rest:
        return None
    order = order_of([labels[n] for n in rest], unit) if rest[1:] else Order([0])
    return order and Order([*firsts, *(rest[n] for n in order.positions)], order.is_guess)


def _by(keys: Sequence[_Key]) -> Order | None:
    is_strict = len(set(keys)) == len(keys)
    return Order(sorted(range(len(keys)), key=keys.__getitem__)) if is_strict else None


def _numbers(label: str, labels: Sequence[str]) -> list[float]:
    """The dash is a minus in `T-1` beside `T0`, and a hyphen in `T-1` beside `T-2`."""
    is_signed = label.startswith("-") or not all("-" in other for other in labels)
    found = re.fullmatch(r"[^0-9]*?(-?)([0-9]{1,18}(?:\.[0-9]+)?)[^0-9]*", label)
    # `11.2024` is a month.
    if found and not ("." in found[2] and _YEAR.search(label)):
        return [float(found[1] * is_signed + found[2])]
    return [float(digits) for digits in re.findall("[0-9]{1,18}", label)]


def _year_first(label: str, numbers: list[float]) -> _Key:
    """For `Q3 2024`, `Q3-24`, `Year 1 Q3`, `2024-11-01` and `months 1-3`. Empty for others."""
    if _ISO.match(label) or re.match("(y|yr|year|fy)[ _]?[0-9]", label, re.IGNORECASE):
        return tuple(numbers)
    if (year := _YEAR.search(label)) and len(numbers) < 4:
        return (float(year[0]), *numbers)
    if re.fullmatch("q[1-4][^0-9]+[0-9]{2}", label, re.IGNORECASE):
        return tuple(reversed(numbers))
    is_range = re.search("[0-9] ?(-|\u2013|to) ?[0-9]", label) and len(numbers) == 2
    return tuple(numbers) if is_range and numbers[0] < numbers[1] else ()


def _month(label: str) -> int:
    """From 1, or 0 for none. Of `Nov-Jan 2025` it is the last, which the year goes with."""
    found = [
        number
        for word in headings.words(label)
        for number, name in enumerate(headings.MONTHS, 1)
        if len(word) > 2 and name.startswith(word)
    ]
    return found[-1] if found else 0


def _by_month(labels: Sequence[str], months: list[int]) -> Order | None:
    numbers = [[int(n) for n in re.findall("[0-9]{1,18}", label)] for label in labels]
    if any(re.search("[0-9]{4}[-/][0-9]{2}", label) for label in labels):
        # A financial year, whose first month is not known.
        return None
    if all(years := [_YEAR.findall(label) for label in labels]):
        return _by([(int(y[-1]), m, *n) for y, m, n in zip(years, months, numbers, strict=True)])
    if all(each == numbers[0] for each in numbers):
        positions = _round_the_year(months, 12)
        return None if positions is None else Order(positions, positions != sorted(positions))
    # `Nov-24` and `1-Nov-24` end in years if these follow one another. Else they could be days.
    ends = sorted({each[-1] if each else 0 for each in numbers})
    if ends[0] > 9 and all(later - earlier == 1 for earlier, later in pairwise(ends)):
        return _by([(each[-1], m, *each) for each, m in zip(numbers, months, strict=True)])
    return None


def _by_date(dates: list[tuple[int, ...]]) -> Order | None:
    """The day or the month may come first, so every possible reading must agree."""
    readings = [(y, m, d) for d, m, y in dates], [(y, m, d) for m, d, y in dates]
    orders = [_by(keys) for keys in readings if all(month <= 12 for _, month, _ in keys)]
    return orders[0] if orders and orders[0] == orders[-1] else None


def _by_number(numbers: list[float], cycle: int) -> Order | None:
    order = _by([(number,) for number in numbers])
    if order is None or not all(1 <= number <= cycle for number in numbers):
        return order
    positions = _round_the_year(numbers, cycle) or order.positions
    # Sorted as text, months 3, 6 and 12 of a study only look as if they crossed a new year.
    is_broken = any((numbers[b] - numbers[a]) % cycle != 1 for a, b in pairwise(positions))
    if is_broken and numbers == sorted(numbers, key=str):
        return order
    return Order(positions, positions != order.positions)


def _round_the_year(numbers: Sequence[float], cycle: int) -> list[int] | None:
    """Without years: the one unbroken run, or else the order given if it goes round just once."""
    if len(set(numbers)) < len(numbers):
        return None
    rising = sorted(range(len(numbers)), key=numbers.__getitem__)
    turns = [rising[n:] + rising[:n] for n in range(len(rising))]
    runs = [t for t in turns if all((numbers[b] - numbers[a]) % cycle == 1 for a, b in pairwise(t))]
    # Months 1 and 12 may as well be the two ends of one year.
    if len(runs) == 1 and (len(numbers) > 2 or runs[0] == rising):
        return runs[0]
    given = sorted(rising)
    return given if given in turns else None
