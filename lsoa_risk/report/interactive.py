"""A map in one HTML file that works offline.

It draws on a canvas, which stays smooth with tens of thousands of shapes.
"""

import base64
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import Normalize, to_hex

from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.report.geography import Shapes, rings, rows_drawn
from lsoa_risk.report.hexagons import CORNERS, NOTE, ROW_HEIGHT, Hexagons, has_layout, labelled_towns
from lsoa_risk.report.maps import scale_for
from lsoa_risk.report.page import TEMPLATES
from lsoa_risk.report.style import NAMES, stratum_name

if TYPE_CHECKING:
    from geopandas import GeoSeries

LAYERS = ("risk", "f1", "f1_no_care", "f1_average_care", "f2", "decile")
COLOURS = 40
MOST_VERTICES = 700_000
SHOWN_STEPS = 1000  # the page shows three decimals


def _packed(values: object, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def _rounded(values: pd.Series | np.ndarray, steps: int) -> dict[str, object]:
    """Return the values to the nearest 1 / `steps`, in as few bits each as their range needs.

    A value is (`base` + code) / `steps`, and code 0 is a missing one. Codes run on from byte to byte, high bit first.
    """
    # The wider type keeps the product exact, so that halves round as they do when printed.
    whole = np.rint(np.asarray(values, float).astype(np.longdouble) * steps).astype(float)
    known = np.isfinite(whole)
    base = int(whole[known].min()) - 1 if known.any() else 0
    codes = np.where(known, whole - base, 0).astype(">u4")
    bits = int(codes.max()).bit_length()
    digits = np.unpackbits(codes.view(np.uint8)).reshape(-1, 32)[:, 32 - bits :]
    return {"base": base, "steps": steps, "bits": bits, "codes": _packed(np.packbits(digits), "u1")}


def _grid(hexagons: Hexagons) -> dict[str, object]:
    """Return the hexagons' centres, and the one shape that they share, for the page to build the outlines from."""
    across = hexagons.centres[:, 0]
    grid = {"x": _rounded(across, 2), "row": _rounded(hexagons.row, 1), "rowHeight": ROW_HEIGHT}
    return {"hexagons": grid | {"corners": CORNERS.tolist()}}


def _outlines(shapes: "GeoSeries") -> dict[str, object]:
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


def _invitation(areas: pd.DataFrame) -> str:
    """Return the label of the search box."""
    if not has_layout(areas):
        return "Find an area, district or region"
    return "Find a town, district or area" if "district_name" in areas else "Find a town or an area code"


def interactive_map(
    title: str,
    areas: pd.DataFrame,
    shapes: Shapes,
    table: pd.DataFrame,
    predictors: Sequence[str],
    first_layer: str,
    first_stratum: tuple[str, str],
) -> str:
    if first_layer not in (choices := [*LAYERS, *predictors]):
        raise InputError(f"The interactive map has no layer '{first_layer}'. {suggestion(first_layer, choices)}")
    areas = rows_drawn(areas, shapes)
    table = rows_drawn(table, shapes)
    towns = labelled_towns(areas)
    strata = {
        key: rows.set_index("area").loc[areas["area"]]
        for key, rows in table.groupby(["sex", "ages"], sort=False, observed=True)
    }

    def values(rows: pd.DataFrame, name: str) -> object:
        if not has_layout(areas):
            return _packed(rows[name])
        return _rounded(rows[name], 1 if name == "decile" else SHOWN_STEPS)

    data = _grid(shapes) if isinstance(shapes, Hexagons) else _outlines(shapes)
    data |= {
        "towns": list(zip(towns.tolist(), shapes.index.get_indexer(towns.index).tolist(), strict=True)),
        "text": {
            name: areas[name].astype("string").fillna("").tolist()
            for name in ("area", "name", "district_name", "region")
            if name in areas
        },
        "predictors": [[name, _packed(areas[name])] for name in predictors],
        "strata": [
            {"label": stratum_name(*key), "values": {name: values(rows, name) for name in (*LAYERS, "f1_se", "f2_se")}}
            for key, rows in strata.items()
        ],
        "layers": [_layer(name, table[name] if name in LAYERS else areas[name]) for name in choices],
        "layer": choices.index(first_layer),
        "stratum": list(strata).index(first_stratum),
    }
    note = NOTE if isinstance(shapes, Hexagons) else ""
    page = TEMPLATES.get_template("map.html")
    return page.render(title=title or "Neighbourhood mortality risk", note=note, find=_invitation(areas), data=data)
