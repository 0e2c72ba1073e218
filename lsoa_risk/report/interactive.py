"""A map in one HTML file that works offline.

It draws on a canvas, which stays smooth with tens of thousands of shapes.
"""

import base64
from collections.abc import Sequence
from typing import cast

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import Normalize, to_hex

from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.report.geography import rings
from lsoa_risk.report.maps import scale_for
from lsoa_risk.report.page import TEMPLATES
from lsoa_risk.report.style import NAMES, stratum_name

LAYERS = ("risk", "f1", "f1_no_care", "f1_average_care", "f2", "decile")
COLOURS = 40
MOST_VERTICES = 700_000


def _packed(values: object, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def _outlines(shapes: gpd.GeoSeries) -> dict[str, str]:
    """Coordinates from the top left corner. An area with no boundary is a small hexagon."""
    west, south, east, north = shapes.total_bounds
    size = max(east - west, north - south, 1000)
    shapes = shapes.where(shapes.geom_type != "Point", shapes.centroid.buffer(size / 5 / len(shapes) ** 0.5, 2))
    tolerance = size / 50_000
    while (
        shapely.get_num_coordinates(shapes.to_numpy()).sum() > max(MOST_VERTICES, 10 * len(shapes))
        and tolerance < size / 100
    ):
        shapes, tolerance = shapes.simplify(tolerance), 2 * tolerance
    vertices, ring_starts, area_starts = rings(shapes)
    first_rings = np.searchsorted(ring_starts, area_starts)
    return {
        "xy": _packed((vertices - [west, north]) * [1, -1]),
        "rings": _packed(ring_starts, "<u4"),
        "areas": _packed(first_rings, "<u4"),
    }


def _layer(name: str, values: pd.Series) -> dict[str, object]:
    scale = scale_for(name, values.to_numpy(float))
    norm, shares = cast(Normalize, scale.colours.norm), np.linspace(0, 1, COLOURS + 1)
    edges = np.arange(0.5, 11) if name == "decile" else np.asarray(norm.inverse(shares))
    colours = scale.colours.to_rgba((edges[:-1] + edges[1:]) / 2)
    ticks = scale.ticks if name == "decile" else np.asarray(norm.inverse(shares[:: COLOURS // 4]))
    return {
        "name": name,
        "label": NAMES.get(name, name),
        "edges": edges[1:-1].tolist(),
        "colours": [to_hex(c) for c in colours],
        "ticks": [f"{t:.3g}" for t in np.asarray(ticks)],
    }


def interactive_map(
    title: str,
    areas: pd.DataFrame,
    shapes: gpd.GeoSeries,
    table: pd.DataFrame,
    predictors: Sequence[str],
    show: str,
    first: tuple[str, str],
) -> str:
    if show not in (choices := [*LAYERS, *predictors]):
        raise InputError(f"The interactive map has no layer '{show}'. {suggestion(show, choices)}")
    table = table[table["area"].isin(areas["area"])]
    strata = {
        key: rows.set_index("area").loc[areas["area"]] for key, rows in table.groupby(["sex", "ages"], sort=False)
    }
    data = _outlines(shapes) | {
        "text": {
            name: areas[name].fillna("").tolist()
            for name in ("area", "name", "district_name", "region")
            if name in areas
        },
        "predictors": [[name, _packed(areas[name])] for name in predictors],
        "strata": [
            {"label": stratum_name(*key), "values": {name: _packed(rows[name]) for name in (*LAYERS, "f1_se", "f2_se")}}
            for key, rows in strata.items()
        ],
        "layers": [_layer(name, table[name] if name in LAYERS else areas[name]) for name in choices],
        "layer": choices.index(show),
        "stratum": list(strata).index(first),
    }
    return TEMPLATES.get_template("map.html").render(title=title or "Neighbourhood mortality risk", data=data)
