"""docs/results.md names exactly the files of a results folder, their columns, and the keys of its record."""

import re
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import lsoa_risk
from tests.simulated import edit, write_study
from tests.simulated_tables import country, run

PAGE = (Path(__file__).parents[2] / "docs/results.md").read_text(encoding="utf-8")
EVERYTHING = """
[deciles]
groups = 4
[diagnostics]
cases = ["D", "E"]
periods = ["2011", "2012-2013"]
"""


def rows_under(heading):
    """Return the first two cells of each row of the section's tables."""
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"^\| (`.*?) \|(.*?)\|", section, re.M)


def names_in(cell):
    return [name for quoted in re.findall(r"`(.*?)`", cell) for name in quoted.split(", ")]


def documented_files():
    """Return each file's columns, as a set."""
    risk_columns = {name for first, _ in rows_under("Columns") for name in names_in(first)}
    files = {}
    for first, second in rows_under("Files"):
        for name in names_in(first):
            is_risks = name.startswith(("risk", "units"))
            files[name.replace("<level>", "msoa")] = risk_columns if is_risks else set(names_in(second))
    del files["table_*.csv"]
    for first, second in rows_under("The report's tables"):
        (name,) = names_in(first)
        for prefix in ("", "deprivation_") if first.endswith("*") else ("",):
            files[f"table_{prefix}{name}.csv"] = set(names_in(second))
    return files


def columns_of(file):
    if file.suffix == ".parquet":
        return set(pq.read_schema(file).names)
    return set(pd.read_csv(file, nrows=0)) if file.suffix == ".csv" else set()


@pytest.fixture(scope="module")
def studies(demo, tmp_path_factory):
    """Results that between them have every file."""
    path, areas, deaths, _ = write_study(tmp_path_factory.mktemp("refits"))
    by_unit = deaths.merge(areas).groupby(["msoa", "sex", "year", "age"], as_index=False)["deaths"].sum()
    by_unit.to_csv(path.with_name("deaths.csv"), index=False)
    edit(path, '"deaths.csv"', '"deaths.csv"\nlevel = "msoa"')
    path.write_text(path.read_text() + EVERYTHING)
    land = country(80)
    joint = land.write(tmp_path_factory.mktemp("joint"), {"deaths": ("msoa", land.deaths("msoa"))})
    return [lsoa_risk.load(demo / "results"), run(path, report=True), run(joint, report=True)]


def test_every_file_has_the_columns_shown(studies):
    documented = documented_files()
    found = set()
    for results in studies:
        own_columns = set(results.areas) - {"area", "urban_rural", "lon", "lat"}
        for file in results.folder.iterdir():
            found.add(file.name)
            columns = columns_of(file)
            if file.stem in ("areas", "slopes"):
                columns -= own_columns
            assert columns == documented[file.name], file.name
    assert found == set(documented)


def test_the_record_has_the_keys_shown(studies, britain):
    records = [results.record for results in [*studies, lsoa_risk.load(britain)]]
    assert {name for first, _ in rows_under("The record") for name in names_in(first)} == set().union(*records)
