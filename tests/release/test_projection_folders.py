"""Projection folders of each format open whole. If a test fails, mend the package. Never write the folders again.

format_2/projection holds ten paths of apc for both sexes, on a simulated table of two groups and three ages.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lsoa_risk
from lsoa_risk import InputError, Projection
from lsoa_risk.api.projected import projected_improvements
from lsoa_risk.log import captured
from lsoa_risk.portfolio.base_table import national_base
from tests.models.simulated import two_sexes
from tests.release import examples
from tests.release.test_stored import assert_holds

FOLDERS = {
    "m6": examples.STORED / "m6",
    "gravity": examples.STORED / "gravity",
    "apc": examples.HERE / "format_2" / "projection",
}


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_opens_whole_and_its_paths_give_its_rates(name):
    projection = Projection.load(FOLDERS[name])
    assert set(projection.tables) == {file.stem for file in FOLDERS[name].glob("*.csv")}
    for table, rows in projection.tables.items():
        assert_holds(rows, pd.read_csv(FOLDERS[name] / f"{table}.csv").drop(columns="converged", errors="ignore"))
    assert projection.grouped_by == ("income" if name == "apc" else None)
    assert list(projection.draws) == (["male", "female"] if name == "gravity" else [])

    rates = projection.tables["rates"].query("sex == 'female' and group == '2' and projected")
    assert_allclose(np.quantile(projection.paths("female", 2), 0.95, axis=0).ravel(), rates["q95"], rtol=3e-6)
    assert "Period life expectancy" in str(projection)


def test_only_a_mixed_scheme_is_warned_that_format_1_has_independent_sexes(kept):
    base = national_base(lsoa_risk.load("tuned").national, None)

    def is_warned(sexes, projection):
        with captured() as said:
            projected_improvements(projection, base).check_suits(["MF".index(sex) for sex in sexes])
        return any("simulated the sexes independently" in warning for warning in said.warnings)

    assert is_warned(["M", "F"], "m6")
    assert not is_warned(["M", "M"], "m6")
    Projection.load("m6").save("saved_again", report=False)
    assert is_warned(["M", "F"], "saved_again")
    assert not is_warned(["M", "F"], lsoa_risk.project("tuned", "m8", 1, ages="75-89", paths=10))


@pytest.mark.parametrize(("model", "options"), [("apc", {"bootstrap": 2, "backtest": 1}), ("gravity", {"draws": 10})])
def test_a_saved_projection_comes_back_as_it_was(model, options, tmp_path, log):
    table = two_sexes(0.9, groups=2, years=7, ages=4).replace({"group": {"1": "=poor", "2": "NA rich"}})
    saved = lsoa_risk.project(table, model, 2, paths=10, age=87, quantiles=0.995, **options)
    saved.save(tmp_path, report=False)
    opened = Projection.load(tmp_path)
    for name, rows in saved.tables.items():
        pd.testing.assert_frame_equal(opened.tables[name], rows, check_dtype=False, check_exact=True, obj=name)
    assert np.array_equal(opened.paths("male", "=poor"), saved.paths("male", "=poor"))
    assert (str(opened), opened.warnings, opened.converged) == (str(saved), saved.warnings, saved.converged)


def test_a_damaged_or_mistaken_folder_is_refused_by_name(kept):
    with pytest.raises(InputError, match=r"Open it with `Projection\.load`"):
        lsoa_risk.load("m6")
    with pytest.raises(InputError, match="not a projection folder"):
        Projection.load("tuned")
    file = kept / "m6" / "paths_male.npz"
    file.write_bytes(file.read_bytes()[:500])
    with pytest.raises(InputError, match=r"paths_male\.npz: the file is damaged"):
        Projection.load("m6")
