"""Read what a valuation assumes: base mortality tables, yield curves and grids of improvement rates."""

from lsoa_risk.io.base_tables.curves import read_curve
from lsoa_risk.io.base_tables.improvements import read_improvements
from lsoa_risk.io.base_tables.rates import CERTAIN_DEATH
from lsoa_risk.io.base_tables.tables import read_base_table

__all__ = ["CERTAIN_DEATH", "read_base_table", "read_curve", "read_improvements"]
