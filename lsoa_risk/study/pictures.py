"""The maps that open a report."""

from lsoa_risk.report.page import Picture, picture
from lsoa_risk.study.mapping import EACH
from lsoa_risk.study.results import Results


def map_pictures(results: Results) -> list[Picture]:
    maps = [picture(results.map(), "Red is above the national rate, and blue below. F2 has a narrower scale.")]
    if results.table["ages"].nunique() > 1:
        maps.append(picture(results.map(ages=EACH), "Risk in each age band, on one scale."))
    return maps
