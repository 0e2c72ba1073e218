"""The towns that the built-in index's map names."""

import numpy as np
import pandas as pd

KM_PER_DEGREE = 111.2
FURTHEST = 3.0  # km from a town's centre to the nearest area's; beyond that, the town is outside the areas

# Latitude and longitude of each centre. The first few must cover the country, so spread counts as well as size.
TOWNS = {
    "London": (51.508, -0.128),
    "Birmingham": (52.480, -1.903),
    "Manchester": (53.479, -2.245),
    "Glasgow": (55.861, -4.250),
    "Cardiff": (51.481, -3.179),
    "Edinburgh": (55.953, -3.189),
    "Leeds": (53.799, -1.549),
    "Newcastle": (54.975, -1.614),
    "Bristol": (51.454, -2.593),
    "Liverpool": (53.407, -2.988),
    "Aberdeen": (57.148, -2.098),
    "Norwich": (52.629, 1.294),
    "Plymouth": (50.372, -4.142),
    "Southampton": (50.906, -1.404),
    "Nottingham": (52.953, -1.150),
    "Brighton": (50.824, -0.140),
    "Inverness": (57.478, -4.225),
    "Swansea": (51.621, -3.944),
    "Sheffield": (53.381, -1.470),
    "Hull": (53.744, -0.339),
    "Cambridge": (52.205, 0.122),
    "Oxford": (51.752, -1.258),
    "Dundee": (56.462, -2.971),
    "Wrexham": (53.046, -2.993),
    "Leicester": (52.636, -1.133),
    "Middlesbrough": (54.575, -1.235),
    "Blackpool": (53.817, -3.051),
    "Canterbury": (51.279, 1.080),
    "Stoke-on-Trent": (53.025, -2.176),
    "Exeter": (50.724, -3.531),
    "Ipswich": (52.058, 1.153),
    "Carlisle": (54.894, -2.935),
    "Bournemouth": (50.721, -1.878),
    "York": (53.960, -1.082),
    "Reading": (51.456, -0.971),
    "Coventry": (52.408, -1.510),
    "Southend": (51.540, 0.712),
    "Luton": (51.879, -0.417),
    "Ayr": (55.459, -4.629),
    "Aberystwyth": (52.415, -4.083),
    "Lincoln": (53.230, -0.540),
    "Gloucester": (51.865, -2.245),
    "Truro": (50.263, -5.051),
    "Portsmouth": (50.798, -1.091),
    "Bradford": (53.794, -1.752),
    "Peterborough": (52.573, -0.243),
    "Northampton": (52.238, -0.896),
    "Derby": (52.922, -1.477),
    "Preston": (53.759, -2.699),
    "Shrewsbury": (52.708, -2.754),
    "Swindon": (51.561, -1.783),
    "Sunderland": (54.906, -1.383),
    "Croydon": (51.373, -0.099),
    "Hastings": (50.856, 0.580),
}


def label_towns(areas: pd.DataFrame, layout: pd.DataFrame) -> pd.Series:
    """Return `town`, aligned with `layout`: a name for the area nearest each town's centre, and null elsewhere.

    Args:
        areas: `area`, `lon` and `lat`.
        layout: `area`, as `hexagons.lay_out` gives it.
    """
    places = areas.set_index("area").loc[layout["area"]]
    names = pd.Series(None, layout.index, "string", "town")
    for town, (lat, lon) in TOWNS.items():
        north = places["lat"].to_numpy() - lat
        east = (places["lon"].to_numpy() - lon) * np.cos(np.radians(lat))
        distance = KM_PER_DEGREE * np.hypot(east, north)
        if distance.min() <= FURTHEST:
            names.iloc[distance.argmin()] = town
    return names


def rank_towns(names: pd.Series) -> pd.Series:
    """Return `town_rank`, aligned with `names`: 1 for the first town to show, and null where there is no town."""
    order = {town: position for position, town in enumerate(TOWNS)}
    return names.map(order).astype(float).rank().astype("Int16").rename("town_rank")


def with_towns(areas: pd.DataFrame, layout: pd.DataFrame) -> pd.DataFrame:
    """Return the index's table of areas: `area`, `hex_column`, `hex_row`, `town` and `town_rank`."""
    names = label_towns(areas, layout)
    return layout.assign(town=names, town_rank=rank_towns(names))
