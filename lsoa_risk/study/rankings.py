"""The two rankings that a report compares, by F1 and by deprivation, and which separates mortality better."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.strata import Stratum
from lsoa_risk.rates.groups import groups_by_rank
from lsoa_risk.rates.separation import deviances_by_group, first_over_last, mean_with_limits
from lsoa_risk.rates.standardised import actual_over_expected
from lsoa_risk.risk.methods.registry import METHODS
from lsoa_risk.study.prepare import Prepared
from lsoa_risk.study.reading import RESULT_COLUMNS

F1 = "f1"
DEPRIVATION = "deprivation"


@dataclass(frozen=True)
class Ranking:
    """One sex's units in order of risk."""

    name: str  # F1 or DEPRIVATION
    values: Floats  # [unit]; the highest goes in decile 1
    is_reversed: bool = False  # whether those are the negatives of its column

    @cached_property
    def deciles(self) -> Ints:
        return groups_by_rank(self.values)

    def table_name(self, name: str) -> str:
        """Return the name of one of its tables. F1's have no prefix."""
        return name if self.name == F1 else f"{self.name}_{name}"


def rankings_of(prepared: Prepared, stratum: Stratum, rows: pd.DataFrame) -> list[Ranking]:
    """Return the rankings by F1 and by deprivation, from the `rows` of the stratum that forms the deciles.

    Scores rise with deprivation and ranks fall, so decile 1 is put at whichever end has the higher F1. A column that
    leaves all the units in one decile ranks nothing, and is left out.
    """
    by_f1 = Ranking(F1, rows["f1_no_care"].to_numpy())
    column = prepared.deprivation
    units = rows if column in RESULT_COLUMNS else prepared.units(prepared.inputs.strata.index(stratum), [column])
    by_deprivation = Ranking(DEPRIVATION, units[column].to_numpy(float))
    if np.cov(by_f1.deciles, by_deprivation.deciles)[0, 1] < 0:
        by_deprivation = Ranking(DEPRIVATION, -by_deprivation.values, is_reversed=True)
    if np.ptp(by_deprivation.deciles) == 0:
        return [by_f1]
    return [by_f1, by_deprivation]


def ratio_by_decile(rows: pd.DataFrame, ranking: Ranking) -> pd.DataFrame:
    """Return each decile's actual over expected deaths, in one stratum."""
    ratios = actual_over_expected(rows[["deaths", "expected"]].assign(decile=ranking.deciles), "decile")
    return ratios.sort_values("decile", ignore_index=True)


def separation(rows: pd.DataFrame, rankings: list[Ranking]) -> pd.DataFrame:
    """Return one row: for each ranking, its first decile's ratio over its last's, and the mean deviance it leaves."""
    has_expected = rows["expected"].to_numpy() > 0
    figures = {}
    for ranking in rankings:
        ratios = ratio_by_decile(rows, ranking).assign(row=0)
        figures[f"ratio_{ranking.name}"] = first_over_last(ratios, "ratio", "decile", ["row"]).item()
        figures[f"deviance_{ranking.name}"] = _deviances(rows, ranking)[has_expected].mean()
    return pd.DataFrame([figures])


def verdict(
    prepared: Prepared, rows_by_stratum: Mapping[Stratum, pd.DataFrame], ranked: Stratum, rankings: list[Ranking]
) -> pd.DataFrame:
    """Return one row: how much less deviance F1's deciles leave than deprivation's, and so which are `better`.

    F1 has seen the deaths of the stratum that is `ranked`, which flatters it there. So the sex's other age bands are
    the judges, if it has any that were fitted apart.
    """
    of_sex = [stratum for stratum in rows_by_stratum if stratum.sex == ranked.sex]
    unseen = [stratum for stratum in of_sex if not stratum.ages.overlaps(ranked.ages)]
    if METHODS[prepared.model.method].stages is None:  # it fits all the bands at once
        unseen = []
    judges = unseen or of_sex

    by_f1, by_deprivation = rankings
    gains = []  # [band, unit]
    for stratum in judges:
        rows = rows_by_stratum[stratum]
        gains.append(_deviances(rows, by_deprivation) - _deviances(rows, by_f1))
    gain = mean_with_limits(np.mean(gains, axis=0))

    better = "neither"
    if gain.low > 0:
        better = F1
    elif gain.high < 0:
        better = DEPRIVATION
    figures = {
        "ages": ", ".join(str(stratum.ages) for stratum in judges),
        "unseen": bool(unseen),
        "gain": gain.value,
        "low": gain.low,
        "high": gain.high,
        "better": better,
        "reversed": by_deprivation.is_reversed,
    }
    return pd.DataFrame([figures])


def _deviances(rows: pd.DataFrame, ranking: Ranking) -> Floats:
    return deviances_by_group(rows["deaths"].to_numpy(float), rows["expected"].to_numpy(), ranking.deciles)
