"""What a workbook knows beyond its cells' values: its date system, its percentages, and how far its sheets reach."""

import io
import zipfile

from lsoa_risk.io.tables.formats.common import Formats
from lsoa_risk.io.tables.formats.ods import OdsFormats
from lsoa_risk.io.tables.formats.xls import XlsFormats
from lsoa_risk.io.tables.formats.xlsx import XlsxFormats
from lsoa_risk.io.tables.unpack import GB, check_size

LARGEST_WORKBOOK = 4 * GB  # unpacked


def formats_of(label: str, data: bytes) -> Formats:
    """Return those of a workbook's kind, or refuse one that unpacks to too much."""
    if not data.startswith(b"PK"):
        return XlsFormats(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(label, sum(entry.file_size for entry in archive.infolist()), len(data), LARGEST_WORKBOOK)
    return OdsFormats(archive) if "content.xml" in archive.namelist() else XlsxFormats(archive)
