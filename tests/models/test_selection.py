"""Which cells are fitted, and with what weight."""

import numpy as np
import pandas as pd
import pytest

from lsoa_risk import InputError, fit_models
from tests.models.simulated import as_table, experience, gravity_rates

RNG = np.random.default_rng(0)
MALES = as_table(experience(gravity_rates(RNG, 3, 9, 12), 20_000, RNG))
FEMALES = MALES.assign(sex="female", deaths=MALES["deaths"] // 2)
WEIGHTED_FEMALES = FEMALES.assign(weight=1.0 * (FEMALES["year"] != 2004))


def logliks(table, **options):
    return fit_models(table, "m12", **options).table["loglik"].tolist()


@pytest.fixture(scope="module")
def without_females_of_2004():
    return pytest.approx(logliks(pd.concat([MALES, FEMALES]), exclude="sex=F,year=2004"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop(index=5), "group=1,year=2000,age=65 is missing.*exclude="),
        (lambda t: t.assign(exposure=t["exposure"].mask(t.index == 5, 0)), "deaths but no exposure.*exclude="),
        (lambda t: pd.concat([t, t[5:6]]), "2000, 65 is repeated"),
    ],
)
def test_bad_cells_are_named(spoil, message):
    with pytest.raises(InputError, match=message):
        fit_models(spoil(MALES), "m8")


def test_excluding_a_cell_is_giving_it_no_weight():
    excluded = fit_models(MALES.drop(index=5), "m6", exclude=["group=1,year=2000,age=65", "year=2004"]).table
    weighted = fit_models(MALES.assign(weight=1.0 * ((MALES.index != 5) & (MALES["year"] != 2004))), "m6").table
    assert excluded["bic"][0] == pytest.approx(weighted["bic"][0])
    assert excluded["k"][0] == fit_models(MALES, "m6").table["k"][0] - 6


@pytest.mark.parametrize("males", [MALES, MALES.assign(weight=1)], ids=["one has weights", "both have"])
def test_weights_count_in_any_file(males, without_females_of_2004, tmp_path):
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    males.to_csv(files[0], index=False)
    WEIGHTED_FEMALES.to_csv(files[1], index=False)
    assert logliks(files) == without_females_of_2004
    assert logliks(files[::-1]) == without_females_of_2004


@pytest.mark.parametrize("order", [["Males", "Females"], ["Females", "Males"]])
def test_a_sheets_weights_are_for_the_sex_that_it_is_named_after(order, without_females_of_2004, tmp_path):
    sheets = {"Males": MALES, "Females": WEIGHTED_FEMALES}
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in order:
            sheets[name].drop(columns="sex").to_excel(book, sheet_name=name, index=False)
    assert logliks(tmp_path / "book.xlsx") == without_females_of_2004


def test_a_wide_tables_weights_are_for_the_counts_in_their_row(tmp_path):
    wide = MALES.pivot(index=["sex", "group", "age"], columns="year", values="deaths").reset_index()
    early = wide.drop(columns=range(2005, 2009))
    late = wide.drop(columns=range(2000, 2005)).assign(weight=1.0 * (wide["age"] != "65"))
    early.to_csv(tmp_path / "deaths_early.csv", index=False)
    late.to_csv(tmp_path / "deaths_late.csv", index=False)
    MALES.drop(columns="deaths").to_csv(tmp_path / "exposures.csv", index=False)
    assert logliks(sorted(tmp_path.iterdir())) == pytest.approx(logliks(MALES, exclude="age=65,year=2005-2008"))


def test_weights_may_have_a_file_to_themselves(tmp_path):
    table = pd.concat([MALES, FEMALES])
    table.rename(columns={"age": "x"}).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "b.csv").write_text("year,weight\n2004,0\n2005,1\n")
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    assert logliks(files, columns={"age": "x"}) == pytest.approx(logliks(table, exclude="year=2004"))


def test_files_that_disagree_on_a_weight_are_refused(tmp_path):
    files = [tmp_path / "deaths.csv", tmp_path / "exposures.csv"]
    WEIGHTED_FEMALES.drop(columns="exposure").to_csv(files[0], index=False)
    WEIGHTED_FEMALES.drop(columns="deaths").to_csv(files[1], index=False)
    assert logliks(files) == logliks(WEIGHTED_FEMALES)

    FEMALES.drop(columns="deaths").assign(weight=1).to_csv(files[1], index=False)
    with pytest.raises(InputError, match=r"exposures.csv: .*year=2004,age=60 has the weight 1, but 0 in deaths.csv"):
        logliks(files)
