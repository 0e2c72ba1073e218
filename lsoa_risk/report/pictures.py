"""The maps that open a report."""

from lsoa_risk.io.results import StoredResults
from lsoa_risk.report.mapping import EACH, draw_map
from lsoa_risk.report.page import Picture, picture


def map_pictures(results: StoredResults) -> list[Picture]:
    maps = [
        picture(
            draw_map(results, None, None, None, None),
            "Red is above the national rate, and blue below. F2 has a narrower scale.",
        )
    ]
    if results.table["ages"].nunique() > 1:
        maps.append(picture(draw_map(results, None, None, EACH, None), "Risk in each age band, on one scale."))
    return maps
