"""Write the built-in index as a results folder."""

import datetime
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lsoa_risk import log
from lsoa_risk.api.bases import choose_base
from lsoa_risk.api.loading import load
from lsoa_risk.api.results import Results
from lsoa_risk.index.scheme import simulated_members
from lsoa_risk.io.folders import RESULTS
from lsoa_risk.io.output import check_folder
from lsoa_risk.io.source import FileName
from lsoa_risk.io.write import write_csv
from lsoa_risk.portfolio.assumption.template import basis_template
from lsoa_risk.portfolio.curves import RiskCurves
from lsoa_risk.portfolio.rows import EDITION_COLUMN
from lsoa_risk.report.index import index_page
from lsoa_risk.report.mapping import default_stratum
from lsoa_risk.report.pictures import map_pictures


def save_index(out: FileName, *, edition: str | None = None) -> Results:
    """Write the built-in index as a results folder, with its report, its map, and a simulated scheme and basis.

    Args:
        out: The folder to write.
        edition: The latest by default.

    Returns:
        The folder, opened.

    Example:
        Drawing the report and the map takes some seconds.

        >>> index = lsoa_risk.save_index("england")  # doctest: +SKIP
        >>> (index.folder / "report.html").exists()  # doctest: +SKIP
        True
    """
    with log.recording():
        index = load(edition=edition)
        check_folder(Path(out))
        with RESULTS.write(Path(out), index.record) as folder:
            log.progress("Writing the tables", 0)
            _write_tables(index, folder)
            log.progress("Drawing the report and the map", 0)
            _write_report(index, folder)
            index.save_map(folder / "map.html")
            log.progress("Valuing a simulated scheme", 0)
            _write_example(index, folder)
    return load(out)


def _write_tables(index: Results, folder: Path) -> None:
    for name in index.record["files"]:
        shutil.copyfile(index.folder / name, folder / name)
    index.table.to_parquet(folder / "risk.parquet", index=False)
    index.areas.to_parquet(folder / "areas.parquet", index=False)
    if index.boundaries is not None:
        index.boundaries.to_parquet(folder / "boundaries.parquet", index=False)
    stamp = {EDITION_COLUMN: index.edition}
    write_csv(index.table.round(6).assign(**stamp), folder / "risk.csv")
    write_csv(_area_deciles(index).assign(**stamp), folder / "area_deciles.csv")


def _write_report(index: Results, folder: Path) -> None:
    page = index_page(index.title, index.record["index"], index.tables, map_pictures(index), default_stratum(index))
    page.write(folder / "report.html")


def _area_deciles(index: Results) -> pd.DataFrame:
    """Return a row for each area, with any names, and each sex's decile."""
    areas = index.areas.filter(["area", "nation", "name", "district_name", "region"]).copy()
    one_band = index.table.drop_duplicates(["area", "sex"])  # every band has the same decile
    for sex, rows in one_band.groupby("sex", sort=False):
        areas[f"decile_{sex}"] = areas["area"].map(rows.set_index("area")["decile"])
    return areas


def _write_example(index: Results, folder: Path) -> None:
    """Write a simulated scheme's members, a basis, and the scores and valuation that a user would make of them."""
    date = datetime.date(datetime.date.today().year, 1, 1)
    members = folder / "simulated_members.csv"
    scored = folder / "simulated_scored.csv"
    basis = folder / "basis.toml"
    write_csv(simulated_members(RiskCurves.of(index.table), choose_base(index, None, None, date), date), members)
    basis.write_text(basis_template(date), encoding="utf-8")
    with log.captured():  # what is said of these files belongs in the valuation's own report
        index.score(members, date=date).save(scored)
        valuation = index.value(scored, basis=basis)
    replace(valuation, title=f"A simulated scheme. {valuation.title}").save(folder / "simulated_valuation")
