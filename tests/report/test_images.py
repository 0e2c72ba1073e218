"""The quick ways of drawing charts and maps give the right pixels."""

import base64
import io

import geopandas as gpd
import numpy as np
import pandas as pd
import PIL.Image
import pytest
import shapely

from lsoa_risk.report.easel import Easel
from lsoa_risk.report.images import chart_images
from lsoa_risk.report.stencil import SEA, Stencil

NO_TOWNS = pd.Series(dtype=str)


def pixels(image):
    png = base64.b64decode(image.source.partition(",")[2])
    return np.asarray(PIL.Image.open(io.BytesIO(png)).convert("RGB"))


def line(ax):
    ax.plot([2001, 2018], [-0.5, 0.25])
    ax.set(xlabel="Year", ylabel="Slope")


def crowded(ax):
    ax.errorbar([1, 2], [10, 100_000], yerr=1)
    ax.hist([1, 2, 2])
    ax.grid(axis="y")
    ax.axline((1, 1), (2, 2))
    ax.set(yscale="log", ylim=(1, 1e6), xticks=[1], title="A title that is far too long for so small a chart")
    ax.set(xlabel="And a name for the axis that is longer still than that", ylabel="Deaths")


def test_a_plain_chart_shows_nothing_of_the_one_before():
    (alone,) = Easel().images([line], 3, 2)
    used = Easel()
    used.images([crowded], 2.5, 4)
    (second,) = used.images([line], 3, 2)
    assert second == alone
    assert alone.description == "Slope by Year"


@pytest.mark.parametrize("images_of", [chart_images, Easel().images])
def test_long_labels_stay_on_a_white_ground(images_of):
    (image,) = images_of([crowded], 3, 2)
    found = pixels(image)
    assert (found[[0, -1]] == 255).all()
    assert (found[:, [0, -1]] == 255).all()
    assert found.min() < 50


def test_a_stencil_shows_islands_holes_and_points_where_they_are():
    lake = shapely.box(100, 600, 300, 800)
    enclave = shapely.box(600, 100, 800, 300)
    around = shapely.box(0, 0, 1000, 1000) - lake - enclave
    islands = shapely.MultiPolygon([shapely.box(1100, 0, 1300, 200), shapely.box(1800, 800, 2000, 1000)])
    shapes = gpd.GeoSeries([enclave, shapely.Point(1500, 500), around, islands], index=list("abcd"))
    area_at = Stencil.of(shapes, NO_TOWNS).area_at
    rows, columns = area_at.shape

    def at(x, y):
        scale = 0.96 * columns / 2000
        return area_at[round(rows / 2 - (y - 500) * scale), round(columns / 2 + (x - 1000) * scale)]

    places = [(700, 200), (1500, 500), (500, 500), (1200, 100), (1900, 900), (200, 700), (1200, 900)]
    assert [at(*place) for place in places] == [0, 1, 2, 3, 3, SEA, SEA]
    assert (area_at == 0).sum() / (area_at == 2).sum() == pytest.approx(enclave.area / around.area, rel=0.05)
