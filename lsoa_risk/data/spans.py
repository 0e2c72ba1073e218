"""Ranges of ages or years, and how to reconcile tables that group them differently."""

from collections.abc import Iterable
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

OPEN = 99_999  # the upper end of a range that has none


class Span(NamedTuple):
    """Whole ages or years from `low` to `high`, both included."""

    low: int
    high: int

    def __str__(self) -> str:
        if self.is_open:
            return f"{self.low}+" if self.low else "all"
        return str(self.low) if self.low == self.high else f"{self.low}-{self.high}"

    @property
    def is_open(self) -> bool:
        return self.high == OPEN

    @property
    def width(self) -> int:
        return self.high - self.low + 1

    def holds(self, other: "Span") -> bool:
        return self.low <= other.low and other.high <= self.high

    def overlaps(self, other: "Span") -> bool:
        return self.low <= other.high and other.low <= self.high


ALL = Span(0, OPEN)


def coarsen(spans: Iterable[Span]) -> dict[Span, Span]:
    """Map each span to its place in the finest grouping that splits none of them."""
    groups: list[Span] = []
    places = {}
    for span in sorted(set(spans)):
        if groups and groups[-1].overlaps(span):
            groups[-1] = Span(groups[-1].low, max(groups[-1].high, span.high))
        else:
            groups.append(span)
        places[span] = len(groups) - 1
    return {span: groups[place] for span, place in places.items()}


def gaps(whole: Span, spans: Iterable[Span]) -> list[Span]:
    """Return the parts of `whole` that no span covers."""
    missing = []
    start = whole.low
    for span in sorted(span for span in spans if span.overlaps(whole)):
        if span.low > start:
            missing.append(Span(start, span.low - 1))
        start = max(start, span.high + 1)
    if start <= whole.high:
        missing.append(Span(start, whole.high))
    return missing


def step_of(spans: Iterable[Span]) -> int | None:
    """Return the usual step between single ages or years that are mostly not consecutive, as 50, 55, 60 are."""
    singles = sorted({span.low for span in spans if span.width == 1})
    steps = [second - first for first, second in pairwise(singles)]
    if len(steps) < 2:
        return None
    usual = median_low(steps)
    return usual if usual > 1 else None


def advice_on_steps(ages: Iterable[Span]) -> str:
    """Return a sentence, with a space before it, on age groups that are headed by their first ages; or nothing."""
    ages = sorted({span for span in ages if span.width == 1})
    step = step_of(ages)
    if step is None:
        return ""
    first = next(this.low for this, after in pairwise(ages) if after.low - this.low == step)
    return f" Its ages step by {step}: if each stands for a group, write it like {first}-{first + step - 1}."


def hull(spans: Iterable[Span]) -> Span:
    """Return the shortest span that holds them all."""
    lows, highs = zip(*spans, strict=True)
    return Span(min(lows), max(highs))
