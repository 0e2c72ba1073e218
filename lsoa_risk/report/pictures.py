"""The maps that open a report."""

import numpy as np
import pandas as pd

from lsoa_risk.io.results import StoredResults
from lsoa_risk.report.geography import rows_drawn, shapes
from lsoa_risk.report.hexagons import NOTE, Hexagons, labelled_towns
from lsoa_risk.report.images import Image, image_of
from lsoa_risk.report.mapping import default_stratum
from lsoa_risk.report.page import Key, Picture
from lsoa_risk.report.places import areas_within
from lsoa_risk.report.scales import Scale, scale_for
from lsoa_risk.report.stencil import Stencil
from lsoa_risk.report.style import NAMES, stratum_name

_FACTORS = ("f1", "f2", "risk")
_BANDS_ACROSS = (4, 6)  # the fewest and the most

Strata = dict[tuple[str, str], pd.DataFrame]  # each sex and band's rows of results


def map_pictures(results: StoredResults) -> list[Picture]:
    """Return each sex's maps of F1, F2 and their product; and, if there are several age bands, of risk in each."""
    areas = areas_within(results.areas, None)
    drawn = shapes(areas, results.boundaries)
    stencil = Stencil.of(drawn, labelled_towns(rows_drawn(areas, drawn)))
    strata = _strata(results.table, stencil.codes)
    _, band_of_deciles = default_stratum(results)
    ranked = {(sex, ages): rows for (sex, ages), rows in strata.items() if ages == band_of_deciles}

    caption = "Red is a higher death rate, and blue a lower. F2 has a narrower scale."
    if isinstance(drawn, Hexagons):
        caption = f"{caption} {NOTE}"
    pictures = [_factors(stencil, ranked, caption)]
    if len(strata) > len(ranked):
        pictures.append(_bands(stencil.halved(), strata, len(ranked)))
    return pictures


def _strata(table: pd.DataFrame, codes: pd.Index) -> Strata:
    """Return the factors in each stratum, with a row for each of the codes. Every stratum has one order of areas."""
    by_stratum = table.groupby(["sex", "ages"], sort=False, observed=True)[["area", *_FACTORS]]
    strata = dict(iter(by_stratum))
    first = next(iter(strata.values()))
    positions = pd.Index(first["area"]).get_indexer(codes)
    return {stratum: rows[list(_FACTORS)].iloc[positions] for stratum, rows in strata.items()}


def _factors(stencil: Stencil, strata: Strata, caption: str) -> Picture:
    rows = pd.concat(strata.values())
    risk_scale = scale_for("risk", rows[["f1", "risk"]].to_numpy().ravel())
    f2_scale = scale_for("f2", rows["f2"].to_numpy())
    images = []
    for stratum, of_stratum in strata.items():
        for factor in _FACTORS:
            scale = f2_scale if factor == "f2" else risk_scale
            title = f"{NAMES[factor]}\n{stratum_name(*stratum)}"
            images.append(_map(stencil, of_stratum[factor], scale, title))
    keys = [_key("F1 and risk, against the nation", risk_scale), _key("F2, against F1", f2_scale)]
    return Picture(images, caption, across=len(_FACTORS), keys=keys)


def _bands(stencil: Stencil, strata: Strata, sexes: int) -> Picture:
    scale = scale_for("risk", np.concatenate([rows["risk"] for rows in strata.values()]))
    images = [_map(stencil, rows["risk"], scale, stratum_name(*stratum)) for stratum, rows in strata.items()]
    across = int(np.clip(len(strata) // sexes, *_BANDS_ACROSS))
    keys = [_key("Risk, against the nation", scale)]
    return Picture(images, "Relative risk in each age band, on one scale.", across=across, keys=keys)


def _map(stencil: Stencil, values: pd.Series, scale: Scale, title: str) -> Image:
    above_zero = np.maximum(values.to_numpy(float), scale.colours.norm.vmin or 0)  # a log scale has no colour for 0
    pixels = stencil.paint(scale.colours.to_rgba(above_zero, bytes=True))
    return image_of(pixels, "Map: " + title.replace("\n", ", "), title)


def _key(title: str, scale: Scale) -> Key:
    ticks = np.array(scale.ticks)
    return Key(title, dict(zip(map(_in_words, ticks), scale.colours.to_rgba(ticks), strict=True)))


def _in_words(ratio: float) -> str:
    if ratio == 1:
        return "level"
    return f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}"
