"""Read one of a joint study's tables of deaths, keeping its gaps and its overlapping ages."""

import numpy as np
import pandas as pd

from lsoa_risk.data.areas import area_code
from lsoa_risk.data.labels import parse_group
from lsoa_risk.data.observed import GivenTable
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError, Log
from lsoa_risk.io.counts.read import CountFiles
from lsoa_risk.io.source import Source


def read_given(source: Source, areas: pd.DataFrame, level: str, years: Span, log: Log) -> GivenTable:
    """Return the table's deaths, or else its `smr`, with any exposures, for the units that `level` names."""
    unit, units = pd.factorize(areas[level], sort=True)
    numbered = all(code.isdigit() and code == parse_group(code) for code in units)
    files = CountFiles(source, units, log, None if level == "area" else level, parse_group if numbered else area_code)
    measure = _measure(files)
    values = files.read_with_gaps(measure, years)
    exposure = None
    if measure == "deaths" and files.has("population"):
        exposure = files.read_with_gaps("population", years)
    if files.has("expected"):
        log.warn(f"{source.label}: its `expected` column is not used, since the study has a [population].")
    if measure == "smr":
        _check_scale(source.label, np.concatenate(list(values.values())))
    return GivenTable(source.label, level, units, unit, measure, values, exposure)


def _measure(files: CountFiles) -> str:
    """Counts say more than ratios, so they win unless the study file names the ratios' column."""
    if "smr" in files.source.columns or (files.has("smr") and not files.has("deaths")):
        return "smr"
    return "deaths"


def _check_scale(name: str, ratios: np.ndarray) -> None:
    usual = float(np.nanmedian(ratios))
    if not 20 < usual < 500:
        raise InputError(
            f"{name}: its middle `smr` is {usual:g}, but the nation's must be 100. "
            "Multiply plain ratios by 100, or give deaths instead of rates."
        )
