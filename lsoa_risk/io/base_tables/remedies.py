"""How this caller can choose among a file's tables. Only a basis file has keys for a sheet or a column."""

from collections.abc import Iterator
from contextlib import contextmanager

from lsoa_risk import remedy


def _in_basis() -> bool:
    return remedy.language() == remedy.TOML


@contextmanager
def only_real_options(*, sheet: bool = True) -> Iterator[None]:
    """Keep the readers of any table from offering options that do not reach these tables."""
    lacking = ["columns", "decimal"]
    if not (sheet and _in_basis() and remedy.offers("sheet")):
        lacking.append("sheet")
    with remedy.without(*lacking):
        yield


def year_option(year: float | None = None) -> str:
    return remedy.option("year" if _in_basis() else "table_year", year)


def choose_column(heading: str) -> str:
    if _in_basis():
        return f"Choose with {remedy.option('column', heading)}."
    return f"Keep one in the file, or name its column in a basis file, with {remedy.option('basis')}."


def choose_sheet(name: str) -> str:
    if _in_basis():
        return remedy.choose_sheet(name)
    return f"Save one as a file of its own, or name its sheet in a basis file, with {remedy.option('basis')}."
