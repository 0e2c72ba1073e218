"""Read what a valuation assumes: base mortality tables, yield curves and grids of improvement rates."""

from lsoa_risk.io.base_tables.improvements import read_improvements
from lsoa_risk.io.base_tables.read import CERTAIN_DEATH, read_base_table, read_curve

__all__ = ["CERTAIN_DEATH", "read_base_table", "read_curve", "read_improvements"]
