"""Read a table whose columns are not known in advance."""

import numpy as np
import pandas as pd
import pyarrow as pa

from lsoa_risk.io.headings import ambiguous
from lsoa_risk.io.source import Source, too_many_sheets
from lsoa_risk.io.tables.margins import filled
from lsoa_risk.io.tables.numbers import NumberError, to_numbers, try_numbers


def whole_table(source: Source) -> pd.DataFrame:
    sheets = source.open(source.paths[0])
    tables = [sheet for sheet in sheets if len(filled(sheet.headings)) > 1 and sheet.sample] or sheets  # not notes
    if len(tables) > 1:
        raise too_many_sheets(tables)
    sheet = tables[0]
    columns: dict[str, int] = {}
    for column, heading in enumerate(sheet.headings):
        if (heading or sheet.sampled(column)) and columns.setdefault(
            heading or f"column {column + 1}", column
        ) != column:
            raise ambiguous(sheet, heading, [column, column])
    table = sheet.frame(columns, {})
    for name, column in columns.items():
        text = pa.chunked_array([table[name].tolist()], pa.string())
        is_code = table[name].str.fullmatch("0[0-9]+|[0-9]{16,}").any()  # a number would lose some of its digits
        if is_code or all(try_numbers(text, mark)[1].any() for mark in ".,"):
            continue
        try:
            values = to_numbers(text, sheet.decimal)
        except NumberError as error:
            raise sheet.error(table.index[error.position], column, error.cause) from None
        if not np.isnan(values).all():
            table[name] = (
                values.astype(np.int64) if (values % 1 == 0).all() and np.abs(values).max() < 2**53 else values
            )
    return table.reset_index(drop=True)
