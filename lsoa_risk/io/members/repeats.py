"""Find members who are in a file twice, as when a sheet of everybody is taken with the sheets that it is made of."""

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.members import Members
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.tables.sheet import encode


def warn_of_repeats(cells: Cells, members: Members) -> None:
    """Warn of rows that repeat an earlier one in every cell, its id included. One person may have several pensions."""
    if members.person is None:
        return
    rows = np.flatnonzero(np.bincount(members.person)[members.person] > 1)
    if not len(rows):
        return
    own = [column for column, heading in enumerate(cells.columns.headings[: cells.body.table.num_columns]) if heading]
    table = cells.body.table.select(own).take(rows)
    codes = pd.DataFrame({at: encode(column)[0] for at, column in enumerate(table.columns)})
    is_repeat = np.zeros(len(members.person), bool)
    is_repeat[rows] = codes.duplicated()
    is_repeat &= ~cells.set_aside
    if is_repeat.any():
        log.warn(
            f"{cells.label}: an earlier row is repeated, with its id, in {cells.body.count(is_repeat)}. "
            "Each was counted. Remove any that is not a second pension."
        )
