"""A map in one HTML file that works offline.

It draws on a canvas, which stays smooth with tens of thousands of shapes. This module packs the data that
templates/map.js reads.
"""

import base64
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import Normalize, to_hex

from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.report.geography import SMALLEST_MAP, Shapes, rings, rows_drawn
from lsoa_risk.report.hexagons import CORNERS, NOTE, ROW_HEIGHT, Hexagons, has_layout, labelled_towns
from lsoa_risk.report.page import TEMPLATES
from lsoa_risk.report.scales import DECILE_EDGES, scale_for
from lsoa_risk.report.style import NAMES, stratum_name

if TYPE_CHECKING:
    from geopandas import GeoSeries

Json = dict[str, object]

LAYERS = ("risk", "f1", "f1_no_care", "f1_average_care", "f2", "decile")
COLOURS = 40
MOST_VERTICES = 700_000
SHOWN_STEPS = 1000  # the page shows three decimals
_VERTICES_FOR_AN_AREA = 10  # allowed however many areas there are
_STRATUM_COLUMNS = (*LAYERS, "f1_se", "f2_se")
_TEXT_COLUMNS = ("area", "name", "district_name", "region")
_CODE_BITS = 32


def interactive_map(
    *,
    title: str,
    areas: pd.DataFrame,
    shapes: Shapes,
    table: pd.DataFrame,
    predictors: Sequence[str],
    first_layer: str,
    first_stratum: tuple[str, str],
) -> str:
    """Return the page's HTML.

    Args:
        title: The study's, if it has one.
        areas: A row for each area, with its names and predictors.
        shapes: What to draw. An area without one is left out.
        table: The results, for every stratum that the page is to offer.
        predictors: The columns of `areas` to offer as layers.
        first_layer: The column that is shown when the page opens.
        first_stratum: The sex and age band that are shown then.
    """
    choices = [*LAYERS, *predictors]
    if first_layer not in choices:
        raise InputError(f"The interactive map has no layer '{first_layer}'. {suggestion(first_layer, choices)}")
    areas = rows_drawn(areas, shapes)
    table = rows_drawn(table, shapes)
    strata = {}
    for (sex, ages), rows in table.groupby(["sex", "ages"], sort=False, observed=True):
        strata[sex, ages] = _stratum(stratum_name(sex, ages), rows, areas)

    if isinstance(shapes, Hexagons):
        geometry = _grid(shapes)
        note = NOTE
    else:
        geometry = _outlines(shapes)
        note = ""
    data = {
        **geometry,
        "towns": _towns(areas, shapes),
        "text": {name: _text(areas[name]) for name in _TEXT_COLUMNS if name in areas},
        "predictors": [[name, _packed(areas[name])] for name in predictors],
        "strata": list(strata.values()),
        "layers": [_layer(name, table[name] if name in LAYERS else areas[name]) for name in choices],
        "layer": choices.index(first_layer),
        "stratum": list(strata).index(first_stratum),
    }
    page = TEMPLATES.get_template("map.html")
    return page.render(title=title or "Neighbourhood mortality risk", note=note, find=_invitation(areas), data=data)


def _stratum(label: str, rows: pd.DataFrame, areas: pd.DataFrame) -> Json:
    """Return one stratum's columns, in the order of the areas. Those of a layout are rounded, to keep it small."""
    in_order = rows.set_index("area").loc[areas["area"]]
    values: Json = {}
    for name in _STRATUM_COLUMNS:
        if has_layout(areas):
            steps = 1 if name == "decile" else SHOWN_STEPS
            values[name] = _rounded(in_order[name], steps)
        else:
            values[name] = _packed(in_order[name])
    return {"label": label, "values": values}


def _towns(areas: pd.DataFrame, shapes: Shapes) -> list[tuple[str, int]]:
    """Return each town's name and its area's position, with the most important first."""
    towns = labelled_towns(areas)
    positions = shapes.index.get_indexer(towns.index)
    return list(zip(towns.tolist(), positions.tolist(), strict=True))


def _text(column: pd.Series) -> list[str]:
    return column.astype("string").fillna("").tolist()


def _layer(name: str, values: pd.Series) -> Json:
    """Return a column's key: its colours, the values at which one gives way to the next, and its ticks."""
    scale = scale_for(name, values.to_numpy(float))
    if name == "decile":
        edges = DECILE_EDGES
        ticks = np.asarray(scale.ticks)
    else:
        norm = cast(Normalize, scale.colours.norm)
        shares = np.linspace(0, 1, COLOURS + 1)
        quarters = shares[:: COLOURS // 4]
        edges = np.asarray(norm.inverse(shares))
        ticks = np.asarray(norm.inverse(quarters))
    midpoints = (edges[:-1] + edges[1:]) / 2
    return {
        "name": name,
        "label": NAMES.get(name, name),
        "edges": edges[1:-1].tolist(),
        "colours": [to_hex(colour) for colour in scale.colours.to_rgba(midpoints)],
        "ticks": [f"{tick:.3g}" for tick in ticks],
    }


def _invitation(areas: pd.DataFrame) -> str:
    """Return the label of the search box."""
    if not has_layout(areas):
        return "Find an area, district or region"
    return "Find a town, district or area" if "district_name" in areas else "Find a town or an area code"


def _grid(hexagons: Hexagons) -> Json:
    """Return the hexagons' centres, and the one shape that they share, for the page to build the outlines from."""
    grid = {
        "x": _rounded(hexagons.centres[:, 0], steps=2),
        "row": _rounded(hexagons.row, steps=1),
        "rowHeight": ROW_HEIGHT,
        "corners": CORNERS.tolist(),
    }
    return {"hexagons": grid}


def _outlines(shapes: "GeoSeries") -> Json:
    """Return vertices in metres from the top left corner, each ring's first vertex, and each area's first ring.

    An area with no boundary is a small octagon.
    """
    west, south, east, north = shapes.total_bounds
    extent = max(east - west, north - south, SMALLEST_MAP)
    radius = extent / 5 / len(shapes) ** 0.5  # a fifth of the spacing, were the areas spread evenly
    octagons = shapes.centroid.buffer(radius, 2)
    polygons = _simplified(shapes.where(shapes.geom_type != "Point", octagons), extent)
    vertices, ring_starts, area_starts = rings(polygons)
    from_top_left = (vertices - [west, north]) * [1, -1]
    first_rings = np.searchsorted(ring_starts, area_starts)
    return {"xy": _packed(from_top_left), "rings": _packed(ring_starts, "<u4"), "areas": _packed(first_rings, "<u4")}


def _simplified(polygons: "GeoSeries", extent: float) -> "GeoSeries":
    """Return the polygons, made coarser in steps until the page can hold them or they would lose their shape."""
    most = max(MOST_VERTICES, _VERTICES_FOR_AN_AREA * len(polygons))
    tolerance = extent / 50_000
    coarsest = extent / 100
    while tolerance < coarsest and shapely.get_num_coordinates(polygons.to_numpy()).sum() > most:
        polygons = polygons.simplify(tolerance)
        tolerance *= 2
    return polygons


def _packed(values: object, dtype: str = "<f4") -> str:
    """Return the values' bytes, in base 64."""
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def _rounded(values: pd.Series | np.ndarray, steps: int) -> Json:
    """Return the values to the nearest 1 / `steps`, in as few bits each as their range needs.

    A value is (`base` + code) / `steps`, and code 0 is a missing one. Codes run on from byte to byte, high bit first.
    """
    # The wider type keeps the product exact, so that halves round as they do when printed.
    wide = np.asarray(values, float).astype(np.longdouble)
    whole = np.rint(wide * steps).astype(float)
    known = np.isfinite(whole)
    base = int(whole[known].min()) - 1 if known.any() else 0
    codes = np.where(known, whole - base, 0).astype(">u4")
    bits = int(codes.max()).bit_length()
    all_digits = np.unpackbits(codes.view(np.uint8)).reshape(-1, _CODE_BITS)
    digits = all_digits[:, _CODE_BITS - bits :]
    return {"base": base, "steps": steps, "bits": bits, "codes": _packed(np.packbits(digits), "u1")}
