"""Which groups' amounts may be shown, so that no sum or difference of them gives away the pensions of a few people.

A blank for a small group is not enough: the total less the other groups gives it back, and so may two groups of
different tables that nearly coincide. The sums that can be worked out are the linear span of those that are shown. If
a sum over fewer than FEWEST people lay in that span, their leverages in it would add up to 1 at least. So a group is
shown only while the highest FEWEST - 1 leverages add up to less.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.members import FEWEST, Members

OUTSIDE = -1  # the position of a row that is in none of a grouping's groups

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Grouping:
    """A way to divide some rows."""

    position: Ints  # of each row's group in `labels`, or OUTSIDE
    labels: Sequence[str]

    @classmethod
    def one(cls, rows: Bools) -> "Grouping":
        """Return the single group "all", of these rows."""
        return cls(np.where(rows, 0, OUTSIDE), ["all"])

    def among(self, rows: Bools) -> "Grouping":
        """Return the same groups, with every other row outside them."""
        return Grouping(np.where(rows, self.position, OUTSIDE), self.labels)


def people_in_rows(members: Members) -> Floats:
    """Return how much of a person each row counts as: nothing without a pension, and a share if the id repeats."""
    has_pension = np.nan_to_num(members.amounts) > 0
    if members.person is None:
        return has_pension.astype(float)
    records = np.bincount(members.person, has_pension)[members.person]
    return has_pension / np.maximum(records, 1)


def safe_groups(groupings: Mapping[str, Grouping], people: Floats) -> dict[str, set[str]]:
    """Return the labels of each grouping whose sums may be shown together. Earlier and larger groups come first.

    Args:
        groupings: Each divides the same rows.
        people: What each row counts as, from `people_in_rows`.
    """
    counted = np.flatnonzero(people > 0)
    cell = _cells([grouping.position[counted] for grouping in groupings.values()])
    sizes = np.bincount(cell, people[counted]).astype(float)
    a_row_of_each = np.empty(len(sizes), np.intp)
    a_row_of_each[cell] = counted

    span = _Span(sizes)
    safe = {}
    for name, grouping in groupings.items():
        group_of_cell = grouping.position[a_row_of_each]
        cells_of = {label: group_of_cell == group for group, label in enumerate(grouping.labels)}
        largest_first = sorted(cells_of.items(), key=lambda item: -sizes[item[1]].sum())
        safe[name] = {label for label, cells in largest_first if span.admit(cells)}
    return safe


def _cells(positions: list[Ints]) -> Ints:
    """Return a number for each row, which is the same for rows that no grouping tells apart."""
    cell = np.zeros(len(positions[0]), np.int64)
    for position in positions:
        choices = position.max(initial=0) + 2
        cell, _ = pd.factorize(cell * choices + position + 1)
    return cell


class _Span:
    """The sums that can be worked out from those that have been admitted. Vectors are [cell]."""

    def __init__(self, sizes: Floats) -> None:
        self.sizes = sizes  # the people in each cell
        self.axes = np.empty((0, len(sizes)))  # orthonormal, with each cell weighted by its size
        self.leverage = np.zeros(len(sizes))  # of each person in the cell

    def admit(self, cells: Bools) -> bool:
        """Add the sum over these cells if that is safe, and return whether it was."""
        new = cells - (self.axes @ (self.sizes * cells)) @ self.axes
        squared_length = self.sizes @ new**2
        if squared_length < _ROUNDING:  # it can be worked out already
            return True
        axis = new / np.sqrt(squared_length)
        leverage = self.leverage + axis**2
        if self._of_most_exposed(leverage) > 1 - _ROUNDING:
            return False
        self.axes = np.vstack([self.axes, axis])
        self.leverage = leverage
        return True

    def _of_most_exposed(self, leverage: Floats) -> float:
        """Return the total leverage of the FEWEST - 1 people who have most."""
        order = np.argsort(-leverage)
        people_so_far = np.minimum(np.cumsum(self.sizes[order]), FEWEST - 1)
        return float(np.diff(people_so_far, prepend=0) @ leverage[order])
