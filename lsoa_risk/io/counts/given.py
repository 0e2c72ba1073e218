"""Read one of a joint study's tables of deaths, keeping its gaps and its overlapping ages."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.areas import area_code
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.counts import Cell
from lsoa_risk.data.labels import parse_group
from lsoa_risk.data.observed import GivenTable
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError
from lsoa_risk.io.counts.read import CountFiles
from lsoa_risk.io.source import Source

USUAL_SMR = (20, 500)  # the middle of a table's ratios lies between these, if the nation's is 100


def read_given(source: Source, areas: pd.DataFrame, level: str, years: Span) -> GivenTable:
    """Return the table's deaths, or else its `smr`, with any exposures, for the units that `level` names."""
    unit, units = pd.factorize(areas[level], sort=True)
    files = CountFiles(source, units, None if level == "area" else level, _code_reader(units))
    measure = _measure(files)
    with log.recording() as said:
        values = files.read_with_gaps(measure, years)
    exposure = _exposure(files, values, years) if measure == "deaths" else None
    if files.has("expected"):
        log.warn(f"{source.label}: its `expected` column is not used, since the study has a [population].")
    if measure == "smr":
        _check_scale(source.label, np.concatenate(list(values.values())))
    return GivenTable(
        name=source.label,
        level=level,
        units=units,
        unit=unit,
        measure=measure,
        values=values,
        exposure=exposure,
        strays=source.label in said.left_out,
    )


def _code_reader(units: pd.Index) -> Callable[[object], str]:
    """Where the units are numbered, `1`, `01` and `1 most deprived` are the same one, in either table."""
    if not all(parse_group(code).isdigit() for code in units):
        return area_code
    by_number = {parse_group(code): code for code in units}
    if len(by_number) < len(units):
        return area_code
    return lambda code: by_number.get(parse_group(code), area_code(code))


def _exposure(files: CountFiles, deaths: dict[Cell, Floats], years: Span) -> dict[Cell, Floats] | None:
    """A wide table's columns are its deaths. A lone `population` beside them is the exposure of none."""
    if not files.has("population"):
        return None
    found = files.read_with_gaps("population", years)
    if all(cell in found and np.array_equal(row, found[cell], equal_nan=True) for cell, row in deaths.items()):
        log.note(f"{files.source.label}: it has no exposure for each count, so the study's population is used.")
        return None
    return found


def _measure(files: CountFiles) -> str:
    """Counts say more than ratios, so they win unless the study file names the ratios' column."""
    if "smr" in files.source.columns or (files.has("smr") and not files.has("deaths")):
        return "smr"
    return "deaths"


def _check_scale(name: str, ratios: Floats) -> None:
    """Where deaths are few, most ratios are 0, and only their mean is near 100."""
    low, high = USUAL_SMR
    usual = float(np.nanmedian(ratios))
    if not (low < usual < high or (usual == 0 and low < np.nanmean(ratios) < high)):
        raise InputError(
            f"{name}: its middle `smr` is {usual:g}, but the nation's must be 100. "
            "Multiply plain ratios by 100, or give deaths instead of rates."
        )
