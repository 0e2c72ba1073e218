"""The reports' charts. Each takes a table and, optionally, matplotlib axes; and returns the axes."""

from lsoa_risk.report.charts.models import (
    correlations,
    fan,
    fitted_and_crude,
    heat_map,
    histogram,
    normal_qq,
    parameter,
    residuals_against,
)
from lsoa_risk.report.charts.portfolio import experience, liability_change
from lsoa_risk.report.charts.projection import back_test, improvements
from lsoa_risk.report.charts.risk import (
    asmr_by_centile,
    by_region,
    deciles_over,
    distributions,
    lines_by_group,
    regions_by_year,
    scatter,
)

__all__ = [
    "asmr_by_centile",
    "back_test",
    "by_region",
    "correlations",
    "deciles_over",
    "distributions",
    "experience",
    "fan",
    "fitted_and_crude",
    "heat_map",
    "histogram",
    "improvements",
    "liability_change",
    "lines_by_group",
    "normal_qq",
    "parameter",
    "regions_by_year",
    "residuals_against",
    "scatter",
]
