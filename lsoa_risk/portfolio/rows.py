"""The member-by-member output of scoring and valuing: every cell that came in, and our columns after them."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from lsoa_risk.io.members import MemberFile, refuse_overwriting
from lsoa_risk.io.members.roles import SUFFIX
from lsoa_risk.io.workbooks import write_table

EDITION_COLUMN = "index_edition"  # added to whatever comes from the built-in index


@dataclass(frozen=True)
class MemberRows:
    """A member file's own columns, and ours after them. One of its own that has a name of ours gains `_input`."""

    file: MemberFile
    added: pa.Table

    def frame(self) -> pd.DataFrame:
        """Return the rows. If a DataFrame was given, they keep its index and its types."""
        given = self.file.source.paths[0]
        added = self.added.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
        if isinstance(given, pd.DataFrame):
            own = given.rename(columns=self._renamed())
            added = added.set_axis(given.index)
        else:
            own = self.file.table.rename_columns(self._own_headings()).to_pandas()
        return pd.concat([own, added], axis=1)

    def write(self, out: Path) -> None:
        """Write the rows, in the format that the extension names."""
        refuse_overwriting(out, *self.file.source.paths)
        columns = [*self.file.table.columns, *self.added.columns]
        headings = [*self._own_headings(), *self.added.column_names]
        typed_cells = self.file.typed_cells if out.suffix.lower() == ".xlsx" else None
        write_table(pa.Table.from_arrays(columns, headings), out, typed_cells, self.file.table.num_columns)

    def _own_headings(self) -> list[str]:
        renamed = self._renamed()
        return [renamed.get(name, name) for name in self.file.table.column_names]

    def _renamed(self) -> dict[str, str]:
        """A file that is scored again has both `status` and `status_input`, which must stay apart."""
        headings = self.file.table.column_names
        renamed = {}
        for name in set(self.added.column_names).intersection(headings):
            renamed[name] = name + SUFFIX
            while renamed[name] in headings:
                renamed[name] += SUFFIX
        return renamed
