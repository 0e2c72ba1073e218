"""Take a valuation's improvements from a projection."""

from typing import TYPE_CHECKING

from lsoa_risk import log
from lsoa_risk.data.grouping import GROUPED_BY
from lsoa_risk.io.source import FileName
from lsoa_risk.portfolio.base_table import BaseTable
from lsoa_risk.portfolio.improvements import Improvements

if TYPE_CHECKING:
    from lsoa_risk.api.projection_result import Projection

_ENOUGH_PATHS = 2000  # ten of them lie beyond the 99.5% point


def projected_improvements(projection: "Projection | FileName", base: BaseTable) -> Improvements:
    """Return a projection's improvements from the base table's year, and pass on its warnings."""
    from lsoa_risk.api.projection_result import stored_paths
    from lsoa_risk.models.projection.run import OF_BACK_TEST

    paths, record = stored_paths(projection)
    improvements = Improvements(
        name=f"the projection of {record['model']}",
        projections=paths,
        year=base.year,
        sexes_joint=record["sexes_joint"],
    )
    improvements.check_groups(record[GROUPED_BY])
    for warning in record["warnings"]:
        if not warning.startswith(OF_BACK_TEST):
            log.warn(f"From the projection: {warning}")
    first_year = paths[0].years[0]
    if base.year < first_year:
        log.warn(
            f"The base table is for {int(base.year)} and the projection's data starts in {first_year}, so improvements "
            "in between are left out and the liability is too low. Use a later table, or fit earlier years."
        )
    if improvements.path_count < _ENOUGH_PATHS:
        log.warn(f"The projection has {improvements.path_count} paths, which is few for a 99.5% figure.")
    return improvements
