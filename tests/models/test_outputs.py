"""docs/model-outputs.md lists the columns of every table that is written, and explains each."""

import re
from pathlib import Path

import pandas as pd
import pytest

import lsoa_risk
from tests.models.simulated import two_sexes

PAGE = (Path(__file__).parents[2] / "docs/model-outputs.md").read_text(encoding="utf-8")
TABLE = two_sexes(0.9, groups=2)
MAKERS = {
    "models": lambda: lsoa_risk.fit_models(TABLE, ["m8", "m12"], sex="male"),
    "projection": lambda: lsoa_risk.project(TABLE, "m8", 2, sex="male", paths=10, backtest=1),
    "gravity": lambda: lsoa_risk.project(TABLE, "gravity", 2, sex="male", paths=10, chains=2, draws=10),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_every_file_and_column_is_in_the_manual(kind, tmp_path, log):
    listed = re.findall(r"^\| `(\w+\.csv)` \| .* \| `(.*)` \|$", PAGE, re.M)
    first_cells = " ".join(re.findall(r"^\| (.*?) \|", PAGE, re.M))
    explained = set(re.findall(r"`(\w+)`", first_cells))

    MAKERS[kind]().save(tmp_path / kind, report=False)
    for file in (tmp_path / kind).iterdir():
        assert f"`{file.name.replace('male', '<sex>')}`" in PAGE
        if file.suffix == ".csv":
            columns = pd.read_csv(file).columns.tolist()
            if kind == "gravity":
                columns.remove("converged")  # so few draws do not mix
            assert (file.name, ", ".join(columns)) in listed
            assert set(columns) <= explained
