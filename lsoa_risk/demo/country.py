"""A simulated island: its settlements, boundaries and predictors."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from scipy.special import expit

from lsoa_risk.data.arrays import Floats, Ints

# In kilometres, in the middle of the Atlantic, where no real area can be.
_CRS = "+proj=laea +lon_0=-35 +lat_0=45 +datum=WGS84 +units=km"
# For each urban-rural class: its share of the areas, its number of settlements, and their radius in kilometres.
_SETTLEMENTS = {5: (0.15, 1, 11.0), 1: (0.24, 5, 8.0), 2: (0.44, 110, 3.2), 3: (0.09, 600, 1.2)}
_REGIONS = [
    f"Sim {ns}{ew}".replace("Mid Centre", "Midlands")
    for ns in ("South ", "Mid ", "North ")
    for ew in ("West", "Centre", "East")
]


@dataclass(frozen=True)
class Country:
    areas: pd.DataFrame
    boundaries: gpd.GeoDataFrame
    spatial: Floats  # a smooth field over the map, of variance 1, that no predictor shows


def simulate_country(size: int, rng: np.random.Generator) -> Country:
    coast = _coast(rng)
    points, classes = _settle(coast, size, rng)
    district = KDTree(points[rng.choice(size, max(1, size // 100), replace=False)]).query(points)[1]
    middles = pd.DataFrame(points).groupby(district).transform("mean").to_numpy()
    region = np.digitize(middles[:, 1], [-75, 75]) * 3 + np.digitize(middles[:, 0], [-50, 50])
    order = np.lexsort((district, region))
    points, classes, district, region = points[order], classes[order], pd.factorize(district[order])[0], region[order]

    centres = gpd.GeoSeries(shapely.points(points), crs=_CRS).to_crs("EPSG:4326")
    areas = pd.DataFrame(
        {
            "area": [f"SIM{number:05d}" for number in range(1, size + 1)],
            "district_name": [f"Sim district {number + 1}" for number in district],
            "region": np.array(_REGIONS)[region],
            "urban_rural": classes,
            "lon": centres.x.round(6),
            "lat": centres.y.round(6),
        }
        | {name: values.round(4) for name, values in _predictors(points, classes, rng).items()}
    )
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=coast, ordered=True))
    coastal = ~shapely.contains_properly(coast, cells)
    cells[coastal] = shapely.intersection(cells[coastal], coast)
    boundaries = gpd.GeoDataFrame(areas[["area"]], geometry=cells, crs=_CRS).to_crs("EPSG:4326")
    return Country(areas, boundaries, _field(points, 55, rng))


def _coast(rng: np.random.Generator) -> shapely.Polygon:
    angle = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    waves = np.arange(2, 60)[:, None]
    radius = np.exp((0.2 / waves**1.15 * np.cos(waves * angle + rng.uniform(0, 2 * np.pi, waves.shape))).sum(axis=0))
    coast = shapely.Polygon(np.column_stack([175 * radius * np.cos(angle), 235 * radius * np.sin(angle)]))
    shapely.prepare(coast)
    return coast


def _settle(coast: shapely.Polygon, size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    def on_land(points: Floats, count: int) -> Floats:
        return points[shapely.contains_xy(coast, *points.T)][:count]

    def anywhere(count: int) -> Floats:
        return on_land(rng.uniform(-300, 300, (8 * count + 100, 2)), count)

    parts = {}
    for label, (share, settlements, radius) in _SETTLEMENTS.items():
        count, weight = int(share * size), rng.lognormal(0, 0.6, settlements)
        home = rng.choice(settlements, 4 * count, p=weight / weight.sum())
        scatter = rng.standard_t(8, (len(home), 2)) * radius * np.sqrt(weight / weight.mean())[home, None]
        parts[label] = on_land(0.9 * anywhere(settlements)[home] + scatter, count)
    parts[4] = anywhere(size - sum(map(len, parts.values())))
    return np.concatenate(list(parts.values())), np.repeat(list(parts), [len(part) for part in parts.values()])


def _field(points: Floats, reach: float, rng: np.random.Generator) -> Floats:
    """A smooth random surface that changes over about `reach` kilometres."""
    values = np.cos(points @ rng.normal(0, 1 / reach, (2, 60)) + rng.uniform(0, 2 * np.pi, 60)).sum(axis=1)
    return (values - values.mean()) / values.std()


def _predictors(points: Floats, classes: Ints, rng: np.random.Generator) -> dict[str, Floats]:
    """Each mixes poverty, density and education with noise of its own, so they are correlated as real ones are."""

    def noise(deviation: float) -> Floats:
        return rng.normal(0, deviation, len(points))

    def care_homes(share_of_areas: float, usual: float) -> Floats:
        return np.where(
            rng.random(len(points)) < share_of_areas, rng.gamma(2.5, usual / 2.5, len(points)).clip(max=0.6), 0
        )

    density = np.array([0, 0.6, 0.0, -0.7, -1.1, 1.7])[classes] + 0.3 * _field(points, 8, rng) + noise(0.25)
    poverty = 0.3 * density + 0.35 * _field(points, 70, rng) + 0.55 * _field(points, 4, rng) + noise(0.65)
    education = -0.6 * poverty + 0.25 * density + 0.4 * _field(points, 25, rng) + noise(0.5)
    return {
        "old_age_income": expit(-1.85 + 0.65 * poverty + 0.2 * density + noise(0.25)),
        "employment": expit(-2.35 + 0.65 * poverty - 0.1 * density + noise(0.2)),
        "bedrooms": 2.75 - 0.2 * poverty - 0.15 * density + noise(0.22),
        "higher_education_65": expit(-1.7 + 0.55 * education + noise(0.2)),
        "born_uk": expit(2.3 - 0.95 * density + noise(0.45)),
        "overcrowding": expit(-2.8 + 0.35 * poverty + 0.7 * density + noise(0.35)),
        "affordability": 0.9 * poverty + 0.9 * density + noise(1.1),
        "air_quality": 0.93 + 0.16 * density + 0.08 * _field(points, 60, rng) + noise(0.04),
        "no_central_heating": expit(-3.8 + 0.25 * poverty + noise(0.6)),
        "care_home_nursing": care_homes(0.10, 0.10),
        "care_home_residential": care_homes(0.22, 0.07),
    }
