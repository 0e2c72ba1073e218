"""A simulated island: its settlements, boundaries and predictors. Positions and distances are in kilometres."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from scipy.special import expit

from lsoa_risk.data.arrays import Floats, Ints

# The urban-rural classes, numbered as England's are.
CONURBATION = 1
CITY = 2
TOWN = 3
COUNTRYSIDE = 4
CAPITAL = 5

_CRS = "+proj=laea +lon_0=-35 +lat_0=45 +datum=WGS84 +units=km"  # in the Atlantic, where no real area can be
_LON_LAT = "EPSG:4326"
_HALF_WIDTH = 175
_HALF_HEIGHT = 235
_BOUND = 300  # no land is further than this from the middle, along either axis

_AREAS_IN_DISTRICT = 100
_REGIONS = np.array(
    [
        ["Sim South West", "Sim South Centre", "Sim South East"],
        ["Sim Mid West", "Sim Midlands", "Sim Mid East"],
        ["Sim North West", "Sim North Centre", "Sim North East"],
    ]
)
_REGION_EDGES_X = [-50, 50]
_REGION_EDGES_Y = [-75, 75]

_WAVES_IN_FIELD = 60
_DENSITY = {CONURBATION: 0.6, CITY: 0.0, TOWN: -0.7, COUNTRYSIDE: -1.1, CAPITAL: 1.7}  # a score, roughly standard


@dataclass(frozen=True)
class _Settlements:
    """Those of one urban-rural class."""

    share_of_areas: float
    count: int
    radius: float  # of one of average size


_SETTLEMENTS = {  # the other areas are countryside
    CAPITAL: _Settlements(share_of_areas=0.15, count=1, radius=11.0),
    CONURBATION: _Settlements(share_of_areas=0.24, count=5, radius=8.0),
    CITY: _Settlements(share_of_areas=0.44, count=110, radius=3.2),
    TOWN: _Settlements(share_of_areas=0.09, count=600, radius=1.2),
}


@dataclass(frozen=True)
class Country:
    areas: pd.DataFrame
    boundaries: gpd.GeoDataFrame
    spatial: Floats  # [area]; a smooth field over the map, of variance 1, that no predictor shows


def simulate_country(size: int, rng: np.random.Generator) -> Country:
    """Return an island of `size` areas, whose codes run through each region and district in turn."""
    coast = _coast(rng)
    points, classes = _settle(coast, size, rng)
    district = _districts(points, rng)
    region = _regions(points, district)

    order = np.lexsort((district, region))
    points = points[order]
    classes = classes[order]
    region = region[order]
    district, _ = pd.factorize(district[order])

    centres = gpd.GeoSeries(shapely.points(points), crs=_CRS).to_crs(_LON_LAT)
    areas = pd.DataFrame(
        {
            "area": [f"SIM{number:05d}" for number in range(1, size + 1)],
            "district_name": [f"Sim district {number + 1}" for number in district],
            "region": _REGIONS.ravel()[region],
            "urban_rural": classes,
            "lon": centres.x.round(6),
            "lat": centres.y.round(6),
        }
    )
    for name, values in _predictors(points, classes, rng).items():
        areas[name] = values.round(4)

    boundaries = gpd.GeoDataFrame(areas[["area"]], geometry=_outlines(points, coast), crs=_CRS).to_crs(_LON_LAT)
    return Country(areas=areas, boundaries=boundaries, spatial=_field(points, reach=55, rng=rng))


def _coast(rng: np.random.Generator) -> shapely.Polygon:
    """Return an ellipse, roughened by waves that are smaller the shorter they are."""
    angle = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    frequency = np.arange(2, 60)[:, None]
    height = 0.2 / frequency**1.15
    phase = rng.uniform(0, 2 * np.pi, frequency.shape)
    radius = np.exp((height * np.cos(frequency * angle + phase)).sum(axis=0))

    x = _HALF_WIDTH * radius * np.cos(angle)
    y = _HALF_HEIGHT * radius * np.sin(angle)
    coast = shapely.Polygon(np.column_stack([x, y]))
    shapely.prepare(coast)
    return coast


def _settle(coast: shapely.Polygon, size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Return the areas' centres as [area, x and y], and their urban-rural classes."""
    by_class = {}
    for urban_rural, settlements in _SETTLEMENTS.items():
        by_class[urban_rural] = _in_settlements(coast, settlements, int(settlements.share_of_areas * size), rng)
    settled = sum(len(points) for points in by_class.values())
    by_class[COUNTRYSIDE] = _anywhere(coast, size - settled, rng)

    counts = [len(points) for points in by_class.values()]
    return np.concatenate(list(by_class.values())), np.repeat(list(by_class), counts)


def _in_settlements(coast: shapely.Polygon, settlements: _Settlements, count: int, rng: np.random.Generator) -> Floats:
    """Return `count` points on land, in clusters of unequal size."""
    weight = rng.lognormal(0, 0.6, settlements.count)
    tries = 4 * count  # some will fall in the sea
    home = rng.choice(settlements.count, tries, p=weight / weight.sum())
    relative_radius = np.sqrt(weight / weight.mean())
    scatter = rng.standard_t(8, (tries, 2)) * settlements.radius * relative_radius[home, None]
    middles = 0.9 * _anywhere(coast, settlements.count, rng)  # drawn in from the coast
    return _on_land(coast, middles[home] + scatter)[:count]


def _anywhere(coast: shapely.Polygon, count: int, rng: np.random.Generator) -> Floats:
    """Return `count` points spread evenly over the land."""
    tries = 8 * count + 100
    return _on_land(coast, rng.uniform(-_BOUND, _BOUND, (tries, 2)))[:count]


def _on_land(coast: shapely.Polygon, points: Floats) -> Floats:
    return points[shapely.contains_xy(coast, *points.T)]


def _districts(points: Floats, rng: np.random.Generator) -> Ints:
    """Return each area's district: the number of the nearest of some areas chosen at random."""
    count = max(1, len(points) // _AREAS_IN_DISTRICT)
    seats = points[rng.choice(len(points), count, replace=False)]
    _, nearest = KDTree(seats).query(points)
    return nearest


def _regions(points: Floats, district: Ints) -> Ints:
    """Return each area's place in the flattened `_REGIONS`. A district goes whole to the region of its middle."""
    middles = pd.DataFrame(points).groupby(district).transform("mean").to_numpy()
    column = np.digitize(middles[:, 0], _REGION_EDGES_X)
    row = np.digitize(middles[:, 1], _REGION_EDGES_Y)
    return row * _REGIONS.shape[1] + column


def _outlines(points: Floats, coast: shapely.Polygon) -> np.ndarray:
    """Return a polygon for each point: the land that is nearer to it than to any other."""
    diagram = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=coast, ordered=True)
    outlines = shapely.get_parts(diagram)
    coastal = ~shapely.contains_properly(coast, outlines)
    outlines[coastal] = shapely.intersection(outlines[coastal], coast)
    return outlines


def _field(points: Floats, reach: float, rng: np.random.Generator) -> Floats:
    """Return a smooth random surface at the points, of mean 0 and variance 1, that changes over about `reach`."""
    frequency = rng.normal(0, 1 / reach, (2, _WAVES_IN_FIELD))
    phase = rng.uniform(0, 2 * np.pi, _WAVES_IN_FIELD)
    values = np.cos(points @ frequency + phase).sum(axis=1)
    return (values - values.mean()) / values.std()


def _predictors(points: Floats, classes: Ints, rng: np.random.Generator) -> dict[str, Floats]:
    """Return the predictors by name.

    Each mixes poverty, density and education with noise of its own, so they are correlated as real ones are.
    """
    size = len(points)

    def noise(deviation: float) -> Floats:
        return rng.normal(0, deviation, size)

    def field(reach: float) -> Floats:
        return _field(points, reach, rng)

    def care_homes(share_of_areas: float, mean_share_of_people: float) -> Floats:
        has_home = rng.random(size) < share_of_areas
        shape = 2.5
        share_of_people = rng.gamma(shape, mean_share_of_people / shape, size).clip(max=0.6)
        return np.where(has_home, share_of_people, 0)

    usual_density = np.array([_DENSITY[urban_rural] for urban_rural in classes])
    density = usual_density + 0.3 * field(reach=8) + noise(0.25)
    poverty = 0.3 * density + 0.35 * field(reach=70) + 0.55 * field(reach=4) + noise(0.65)
    education = -0.6 * poverty + 0.25 * density + 0.4 * field(reach=25) + noise(0.5)
    return {
        "old_age_income": expit(-1.85 + 0.65 * poverty + 0.2 * density + noise(0.25)),
        "employment": expit(-2.35 + 0.65 * poverty - 0.1 * density + noise(0.2)),
        "bedrooms": 2.75 - 0.2 * poverty - 0.15 * density + noise(0.22),
        "higher_education_65": expit(-1.7 + 0.55 * education + noise(0.2)),
        "born_uk": expit(2.3 - 0.95 * density + noise(0.45)),
        "overcrowding": expit(-2.8 + 0.35 * poverty + 0.7 * density + noise(0.35)),
        "affordability": 0.9 * poverty + 0.9 * density + noise(1.1),
        "air_quality": 0.93 + 0.16 * density + 0.08 * field(reach=60) + noise(0.04),
        "no_central_heating": expit(-3.8 + 0.25 * poverty + noise(0.6)),
        "care_home_nursing": care_homes(share_of_areas=0.10, mean_share_of_people=0.10),
        "care_home_residential": care_homes(share_of_areas=0.22, mean_share_of_people=0.07),
    }
