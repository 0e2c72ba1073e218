"""The trustees' workbook: the report's sentences and tables, with the same figures."""

from pathlib import Path

import pandas as pd

from lsoa_risk.io.workbooks import write_workbook
from lsoa_risk.report.trustees import content as exhibits
from lsoa_risk.report.trustees.content import Column, Content, Exhibit


def write_trustees_workbook(out: Path, content: Content) -> None:
    """Write the findings, a sheet for each table, and then the notes to those, the assumptions and the warnings."""
    findings = [[text] for text in content.findings]
    sheets: dict[str, tuple[list[str], list]] = {"Summary": ([content.subtitle], findings)}
    formats: dict[str, str] = {}
    shown = _exhibits(content)
    for exhibit in shown:
        columns = [part for column in exhibit.columns for part in _with_ranges_apart(column)]
        formats |= {column.heading: column.form.in_cell for column in columns if column.form}
        rows = list(zip(*map(_cells, columns), strict=True))
        sheets[exhibit.sheet] = ([column.heading for column in columns], rows)
    sheets["Notes"] = (["Sheet", "Note"], [[exhibit.sheet, exhibit.caption] for exhibit in shown])
    cautions = [("Warning", warning) for warning in content.warnings]
    sheets["Assumptions"] = (["Assumption", "Value"], [*content.assumptions.items(), *cautions])
    write_workbook(out, sheets, formats)


def _exhibits(content: Content) -> list[Exhibit]:
    shown = [exhibits.recommendation(content), exhibits.effects(content), exhibits.life_expectancy(content)]
    if "actual_expected" in content.tables:
        shown += [exhibits.experience(content, "before"), exhibits.experience(content, "after")]
    if "model" in content.tables:
        shown.append(exhibits.model(content))
    return [*shown, exhibits.cashflows(content), exhibits.breakdown(content), exhibits.coverage(content)]


def _with_ranges_apart(column: Column) -> list[Column]:
    if column.upper is None:
        return [column]
    low = Column(f"{column.heading}: from", column.values, column.form)
    high = Column(f"{column.heading}: to", column.upper, column.form)
    return [low, high]


def _cells(column: Column) -> list[object]:
    """Figures are rounded as the report shows them. Further digits could only help to trace a member."""
    form = column.form
    if form is None:
        return list(column.values)
    return [None if pd.isna(value) else form.rounded(value) for value in column.values]
