"""The groups of a table of deaths and exposures: their labels, and any that is only the total of the others."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.labels import names_total, natural_order, parse_group, tidy
from lsoa_risk.errors import InputError
from lsoa_risk.io.counts import clues
from lsoa_risk.io.counts.layout import Layout
from lsoa_risk.io.counts.rows import count_rows

ONE_GROUP = "all"
_ROUNDING = 0.002  # by which a published total may differ from the sum of its parts


@dataclass(frozen=True)
class Groups:
    """Labels that differ only in case or spacing are one group, spelt as it first was."""

    spellings: dict[str, str]  # by the tidied label

    @property
    def labels(self) -> pd.Index:
        return pd.Index(sorted(self.spellings.values(), key=natural_order))

    def read(self, value: object) -> str:
        label = parse_group(value)
        return self.spellings.get(tidy(label), label)


def with_named_groups(layouts: list[Layout]) -> list[Layout]:
    """Where no sheet has a column of groups, and each is named for one of several, as "Decile 1" is, take those."""
    named = [clues.group_named(layout.sheet.clues) for layout in layouts]
    if None in named or len(set(named)) < 2 or any(layout.area is not None for layout in layouts):
        return layouts
    return [replace(layout, group=group) for layout, group in zip(layouts, named, strict=True)]


def groups_of(layouts: list[Layout]) -> Groups:
    """Return the groups that any sheet names."""
    if len({layout.area is None for layout in layouts}) > 1:
        raise InputError(
            f"{layouts[0].sheet.label}: some of the tables have groups and some do not. Give both the same way."
        )
    spellings: dict[str, str] = {}
    for layout in {layout.sheet: layout for layout in layouts}.values():
        for label in map(parse_group, filter(None, _labels(layout))):
            spellings.setdefault(tidy(label), label)
    return Groups(spellings or {ONE_GROUP: ONE_GROUP})


def _labels(layout: Layout) -> list[str]:
    if layout.area is None:
        return [layout.group or ONE_GROUP]
    return [text for batch in count_rows(layout) for text in layout.sheet.distinct(batch, layout.area)[1]]


def total_groups(labels: pd.Index, deaths: np.ndarray, exposure: np.ndarray, source: str) -> list[str]:
    """Return the groups that would count the others twice. The arrays are [cell, group], with NaN where absent.

    A total beside one other group stays, since a part is often compared with its whole.
    """
    is_total = np.array([names_total(label) for label in labels])
    if (~is_total).sum() < 2:
        return []
    if is_total.any():
        is_given = ~np.isnan(deaths)
        if (is_given[:, is_total].any(axis=1) & ~is_given[:, ~is_total].any(axis=1)).any():
            log.warn(
                f"{source}: some cells are given only for the group '{labels[is_total][0]}', which was left aside "
                "as a total. To keep it, give it another name."
            )
        return list(labels[is_total])
    largest = int(np.nansum(exposure, axis=0).argmax())
    if len(labels) > 2 and _is_sum_of_others(exposure, largest) and _is_sum_of_others(deaths, largest):
        log.warn(
            f"{source}: the group '{labels[largest]}' is the sum of the others, so it was left aside. "
            "To model it, give it in a table of its own."
        )
        return [labels[largest]]
    return []


def _is_sum_of_others(counts: np.ndarray, group: int) -> bool:
    complete = counts[~np.isnan(counts).any(axis=1)]
    others = complete.sum(axis=1) - complete[:, group]
    return len(complete) > 1 and np.allclose(complete[:, group], others, rtol=_ROUNDING, atol=0.01)
