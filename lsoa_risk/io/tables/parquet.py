"""Parquet files, a batch at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lsoa_risk.io.tables.decimals import THOUSANDS_COMMAS
from lsoa_risk.io.tables.sheet import SAMPLE, Batch, Sheet
from lsoa_risk.io.tables.unpack import Member, reading
from lsoa_risk.io.tables.workbook import cell_text

_CELLS = 4_000_000  # in a batch


class Parquet(Sheet):
    custom = THOUSANDS_COMMAS

    def __init__(self, member: Member, decimal: str | None) -> None:
        self.member = member
        self.label = member.label
        self.name = member.name
        self.clues = [member.name]
        with reading(self.label), member.open() as file:
            parquet = pq.ParquetFile(file)
            self.names = parquet.schema_arrow.names
            first = next(parquet.iter_batches(SAMPLE), None)
            columns = [column.to_pylist() for column in first.columns] if first else []
        self._set_headings([name.strip() for name in self.names])
        self.sample = [["" if cell is None else cell_text(cell) for cell in row] for row in zip(*columns, strict=True)]
        self.given_decimal = decimal

    def batches(self, texts: Sequence[int], numbers: Sequence[int] = ()) -> Iterator[Batch]:
        self.expect_numbers(numbers)
        wanted = [*texts, *numbers]
        names = [self.names[column] for column in wanted]
        first_row = 1
        with reading(self.label), self.member.open() as file:
            parquet = pq.ParquetFile(file)
            for batch in parquet.iter_batches(_CELLS // len(wanted), columns=names):
                rows = np.arange(first_row, first_row + len(batch))
                columns = {column: pa.chunked_array([batch.column(self.names[column])]) for column in wanted}
                yield Batch(rows, columns, share=len(batch) / parquet.metadata.num_rows)
                first_row += len(batch)
