"""The maps that open a report."""

from lsoa_risk.io.results import StoredResults
from lsoa_risk.report.mapping import EACH, MapOptions, draw_map
from lsoa_risk.report.page import Picture, picture


def map_pictures(results: StoredResults) -> list[Picture]:
    """Return the map of F1, F2 and their product; and, if there are several age bands, that of risk in each."""
    factors = draw_map(results, MapOptions())
    pictures = [picture(factors, "Red is above the national rate, and blue below. F2 has a narrower scale.")]
    if results.table["ages"].nunique() > 1:
        bands = draw_map(results, MapOptions(ages=EACH))
        pictures.append(picture(bands, "Risk in each age band, on one scale."))
    return pictures
