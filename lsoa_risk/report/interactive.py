"""A map in one HTML file that works offline. This gathers the data that the scripts in templates/map/ show."""

from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize, to_hex

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.errors import InputError, suggestion
from lsoa_risk.io.output import new_file
from lsoa_risk.io.results import StoredResults
from lsoa_risk.report.geography import Shapes, shapes
from lsoa_risk.report.hexagons import NOTE, Hexagons, labelled_towns
from lsoa_risk.report.labels import Labels
from lsoa_risk.report.layouts import layout
from lsoa_risk.report.mapping import EACH, MapOptions, choose_band, choose_sex, chosen_strata, has_care_homes, nation_of
from lsoa_risk.report.packing import Json, packed_numbers, packed_text
from lsoa_risk.report.page import TEMPLATES
from lsoa_risk.report.places import areas_within
from lsoa_risk.report.scales import DECILE_EDGES, Scale, scale_for

UNTITLED = "Neighbourhood mortality risk"
COLOURS = 33  # odd, so that a risk of 1 has its own
# Each figure that varies by stratum, with the decimals that the page shows. Risks have as many as `lookup` prints.
_DECIMALS = {
    "risk_average_care": 2,
    "f1_average_care": 2,
    "f2": 3,
    "risk": 2,
    "f1": 2,
    "risk_no_care": 2,
    "f1_no_care": 2,
}
_USUAL_FIGURE = "risk_average_care"  # the one that scores and lookups use
_KEYS = {"risk": _USUAL_FIGURE, "f2": "f2", "decile": "decile"}  # each with the figure that sets its scale
_PREDICTOR_DIGITS = 4
_MOST_DIGITS = 7  # that the page's numbers hold
_NAMES = ("area", "name", "neighbourhood", "district_name", "region", "nation")
_FILES = Path(__file__).with_name("templates") / "map"
_SCRIPTS = ("unpack", "model", "words", "layout", "painter", "labels", "view", "gestures")
_PANELS = ("key", "switches", "search", "card", "ranking", "main")


@dataclass(frozen=True, kw_only=True)
class Lives:
    """Life expectancy at 65, in years."""

    local: pd.DataFrame  # indexed by area, with a column for each sex
    national: dict[str, float]  # by sex


def write_page(results: StoredResults, out: Path, options: MapOptions, lives: Lives | None) -> None:
    """Write the page. The results' table must have the columns that `with_margins` adds."""
    data = _data(results, options, lives)
    card = results.record.get("index", {})
    page = TEMPLATES.get_template("map/page.html").render(
        title=results.title or UNTITLED,
        within=options.within,
        card=card,
        hexagon_note=NOTE,
        data=data,
        style=(_FILES / "style.css").read_text(encoding="utf-8"),
        scripts=[(_FILES / f"{name}.js").read_text(encoding="utf-8") for name in (*_SCRIPTS, *_PANELS)],
    )
    with new_file(out) as path:
        path.write_text(page, encoding="utf-8")


def _data(results: StoredResults, options: MapOptions, lives: Lives | None) -> Json:
    on_map = areas_within(results.areas, options.within)
    areas = results.areas if options.within is None else on_map  # one that is new in 2021 has a card, but no shape
    if "district" in areas and "district_name" not in areas:
        areas = areas.assign(district_name=areas["district"])
    codes = pd.Index(areas["area"])
    settings = results.record["settings"]["areas"]
    predictors = [*settings["predictors"], *settings["nuisance"]]
    labels = Labels.of(results.record["settings"], codes[0], classes=())
    choices = [*_DECIMALS, "decile", *predictors]
    if options.show is not None and options.show not in choices:
        raise InputError(f"The interactive map has no layer '{options.show}'. {suggestion(options.show, choices)}")

    table = chosen_strata(results, options)
    sexes, bands, rows = _arranged(table, codes)
    sex = choose_sex(table, options.sex)
    band = choose_band(results, None if options.ages == EACH else options.ages)
    first_rows = rows[sexes.index(sex) * len(bands) + bands.index(band)]
    nation = nation_of(results)
    keys = {key: _key(name, table[name].to_numpy(float)[first_rows], nation) for key, name in _KEYS.items()}
    with_care = has_care_homes(table)
    names = [name for name in _DECIMALS if with_care or name.endswith(("_average_care", "f2"))]
    return {
        "nation": nation,
        "edition": results.edition,
        "sexes": sexes,
        "bands": bands,
        "first": {"sex": sex, "band": band, "figure": options.show or _USUAL_FIGURE},
        "hasCareHomes": with_care,
        "text": packed_text({name: _text(areas[name]) for name in _NAMES if name in areas}),
        "figures": _figures(table, rows, names),
        "keys": keys,
        "predictors": [_predictor(name, labels.column(name), areas[name].to_numpy(float)) for name in predictors],
        "lives": [] if lives is None else _lives(lives, codes),
        "towns": _towns(on_map, codes),
        "layouts": [layout(drawn, codes, _districts(areas)) for drawn in _shapes(on_map, results)],
    }


def _arranged(table: pd.DataFrame, codes: pd.Index) -> tuple[list[str], list[str], Ints]:
    """Return the sexes, the bands, and the table's row numbers as [stratum, area], with each sex's bands together."""
    sex, sexes = pd.factorize(table["sex"])
    band, bands = pd.factorize(table["ages"])
    code, in_table = pd.factorize(table["area"])
    rows = np.zeros((len(sexes) * len(bands), len(in_table)), int)
    rows[sex * len(bands) + band, code] = np.arange(len(table))
    return list(sexes), list(bands), rows[:, in_table.get_indexer(codes)]


def _figures(table: pd.DataFrame, rows: Ints, names: list[str]) -> Json:
    """Return these figures, their margins and the deciles."""
    decimals = {"decile": 0}
    for name in names:
        decimals[name] = decimals[f"{name}_margin"] = _DECIMALS[name]
    return {name: packed_numbers(table[name].to_numpy(float)[rows], places) for name, places in decimals.items()}


def _predictor(name: str, label: str, values: Floats) -> Json:
    """Return a predictor, to about four digits of its usual size."""
    usual, largest = np.nanquantile(np.abs(values), [0.9, 1])
    decimals = min(_PREDICTOR_DIGITS - _whole_digits(usual or largest), _MOST_DIGITS - _whole_digits(largest))
    return {"name": name, "label": label, "values": packed_numbers(values, decimals), "key": _plain_key(values)}


def _whole_digits(size: float) -> int:
    """Return 3 for 250, 0 for 0.25 and -1 for 0.025."""
    return int(np.floor(np.log10(size or 1))) + 1


def _lives(lives: Lives, codes: pd.Index) -> list[Json]:
    local = lives.local.reindex(codes)
    return [
        {"sex": sex, "national": round(years, 1), "years": packed_numbers(local[sex], decimals=1)}
        for sex, years in lives.national.items()
    ]


def _shapes(areas: pd.DataFrame, results: StoredResults) -> list[Shapes]:
    """Return each way in which the areas can be drawn."""
    usual = shapes(areas, results.boundaries)
    if isinstance(usual, Hexagons) or "hex_row" not in areas:
        return [usual]
    return [usual, Hexagons.of(areas)]


def _districts(areas: pd.DataFrame) -> Ints:
    """Return a number for each area's district; or, where that is not known, for its region or its nation."""
    numbers = np.full(len(areas), -1)
    for column in ("district_name", "region", "nation"):
        if column in areas:
            own, _ = pd.factorize(areas[column])
            numbers = np.where((numbers < 0) & (own >= 0), own + numbers.max() + 1, numbers)
    return numbers


def _towns(areas: pd.DataFrame, codes: pd.Index) -> list[Json]:
    """Return each town's name and its area's position, with the most important first."""
    towns = labelled_towns(areas)
    positions = codes.get_indexer(towns.index).tolist()
    return [{"name": name, "area": position} for name, position in zip(towns, positions, strict=True)]


def _text(column: pd.Series) -> list[str]:
    return column.astype("string").fillna("").tolist()


def _key(name: str, values: Floats, nation: str) -> Json:
    """Return a figure's colours, the values at which one gives way to the next, and its ticks."""
    scale = scale_for(name, values, nation)
    ticks = dict(zip(scale.ticks or [], scale.tick_labels or [], strict=True))
    if name == "decile":
        places = {(decile - 0.5) / len(ticks): label for decile, label in ticks.items()}
        return _colours(scale, DECILE_EDGES, places)
    norm = cast(Normalize, scale.colours.norm)
    edges = np.asarray(norm.inverse(np.linspace(0, 1, COLOURS + 1)))
    return _colours(scale, edges, {float(norm(tick)): label for tick, label in ticks.items()})


def _plain_key(values: Floats) -> Json:
    scale = scale_for("", values)
    low, high = scale.colours.get_clim()
    ticks = {0.0: f"{low:.3g}\nor less", 0.5: f"{(low + high) / 2:.3g}", 1.0: f"{high:.3g}\nor more"}
    return _colours(scale, np.linspace(low, high, COLOURS + 1), ticks)


def _colours(scale: Scale, edges: Floats, ticks: dict[float, str]) -> Json:
    """`ticks` holds each label by its share of the way along the key."""
    midpoints = (edges[:-1] + edges[1:]) / 2
    return {
        "edges": edges[1:-1].tolist(),
        "colours": [to_hex(colour) for colour in scale.colours.to_rgba(midpoints)],
        "ticks": list(ticks.items()),
    }
