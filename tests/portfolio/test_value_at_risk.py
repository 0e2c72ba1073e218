"""A mixed scheme's value at risk, against plain NumPy; and which projections a valuation takes."""

import numpy as np
import pandas as pd
import pytest

import lsoa_risk
from lsoa_risk import InputError
from tests.models.simulated import two_sexes

INTEREST = 0.03
PATHS = 4000
AGES = np.arange(60, 121)
BASE = {"male": 0.01 * 1.09 ** (AGES - 60), "female": 0.006 * 1.1 ** (AGES - 60)}
SCHEME = pd.DataFrame(
    {
        "lsoa": ["SIM00009", "SIM00100", "SIM00200", "SIM00300"],
        "sex": ["male", "male", "female", "female"],
        "age": [65, 78, 62, 74],
        "pension": [9000, 5000, 4000, 8000],
    }
)
COPIES = 150  # of each member. Individual deaths then matter about as much as the trend.
DECILES = two_sexes(0.92, groups=10, ages=30)  # for 2000-2015


def value(results, projection, members=SCHEME):
    scored = results.score(members).table
    table = pd.concat(pd.DataFrame({"sex": sex, "age": AGES, "m": m}) for sex, m in BASE.items())
    return results.value(scored, INTEREST, table=table, table_year=2015, projection=projection, date="2016-01-01")


def rates_by_hand(results, projection, member):
    """Return [path, year]: the base table, times the area's risk, times its decile's change since 2015."""
    rows = results.table.query("area == @member.lsoa and sex == @member.sex")
    decile = rows["decile"].iloc[0]
    age = np.arange(member.age, 121)
    log_risk = np.interp(age + 0.5, [45, 55, 65, 75, 85, 110], [*np.log(rows["f1_average_care"] * rows["f2"]), 0])

    in_2015 = projection.tables["fitted"].query(f"sex == @member.sex and group == '{decile}' and year == 2015")["m"]
    change = projection.paths(member.sex, decile) / in_2015.to_numpy()
    along_cohort = change[:, age - member.age, np.minimum(age, 89) - 60]
    fading = np.interp(age + 0.5, [90, 110], [1, 0])
    return BASE[member.sex][age - 60] * np.exp(log_risk) * along_cohort**fading


def tail(liabilities):
    """Return the value at risk and the expected shortfall, from the worst 1 in 200."""
    exceeded, *worst = np.sort(liabilities)[-(len(liabilities) // 200) - 1 :]
    return [exceeded - liabilities.mean(), np.mean(worst) - liabilities.mean()]


def test_a_mixed_schemes_value_at_risk_matches_a_count_of_survivors(results):
    projection = lsoa_risk.project(DECILES, "m8", 59, paths=PATHS, grouped_by="f1")
    measures = value(results, projection, pd.concat([SCHEME] * COPIES)).tables["longevity"].set_index("risk")
    ours = measures[["value_at_risk", "expected_shortfall"]]

    rng = np.random.default_rng(0)
    expected = {"male": np.zeros(PATHS), "female": np.zeros(PATHS)}
    paid = np.zeros((5, PATHS))  # five draws of who dies when, on each path
    for member in SCHEME.itertuples():
        surviving = np.ones(PATHS)
        alive = np.full(paid.shape, COPIES)
        for year, m in enumerate(rates_by_hand(results, projection, member).T):
            payment = member.pension / (1 + INTEREST) ** year
            expected[member.sex] += COPIES * surviving * payment
            paid += alive * payment
            surviving *= np.exp(-m)
            alive = rng.binomial(alive, np.exp(-m))

    trend = expected["male"] + expected["female"]
    assert ours.loc["trend"].tolist() == pytest.approx(tail(trend), rel=0.002)
    assert ours.loc["total"].tolist() == pytest.approx(tail(paid.ravel()), rel=0.08)
    assert np.corrcoef(expected["male"], expected["female"])[0, 1] == pytest.approx(0.92, abs=0.02)
    as_if_independent = expected["male"] + rng.permutation(expected["female"])
    assert tail(as_if_independent)[0] < 0.85 * ours["value_at_risk"]["trend"]


MALES = DECILES[(DECILES["sex"] == "male") & (DECILES["age"] >= "84")]
MEN = SCHEME.query("sex == 'male'")


def small_projection(table=MALES, **options):
    return lsoa_risk.project(table, "m8", 1, paths=10, **options)


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (MALES, {"grouped_by": "deprivation"}, "groups are by deprivation"),
        (MALES.rename(columns={"group": "IMD rank"}), {"columns": {"group": "IMD rank"}}, "by deprivation"),
        (MALES.assign(group=11 - MALES["group"].astype(int)), {}, "rise from group 1 to group 10"),
        (MALES.assign(group=11 - MALES["group"].astype(int)), {"grouped_by": "F1"}, "rise from group 1 to group 10"),
        (MALES[MALES["group"] != "10"], {"grouped_by": "f1"}, "needs deciles 1 to 10"),
    ],
)
def test_groups_that_are_known_not_to_be_f1_deciles_are_refused(results, table, options, cause):
    with pytest.raises(InputError, match=cause):
        value(results, small_projection(table, **options), MEN)


@pytest.mark.parametrize(
    ("table", "grouped_by", "is_doubted"),
    [(MALES, None, True), (MALES, "F1 deciles", False), (MALES.query("group == '1'"), "deprivation", False)],
)
def test_unknown_groups_are_warned_of(results, table, grouped_by, is_doubted, log):
    warnings = value(results, small_projection(table, grouped_by=grouped_by), MEN).warnings
    assert any('project again with grouped_by="f1"' in warning for warning in warnings) == is_doubted


def test_a_studys_deciles_say_what_they_are(results, tmp_path):
    def grouped_by(table):
        return small_projection(table, sex="male", ages="75-89").grouped_by

    assert grouped_by(results.folder) == "f1"
    assert grouped_by(results.folder / "deciles.csv") == "f1"
    assert grouped_by(results.deciles.query("year > 2005")) == "f1"

    (tmp_path / "deciles.csv").write_bytes((results.folder / "deciles.csv").read_bytes())
    assert grouped_by(tmp_path / "deciles.csv") is None
    record = (results.folder / "run.json").read_text(encoding="utf-8")
    (tmp_path / "run.json").write_text(record.replace('"by": "f1_no_care"', '"by": "income"'), encoding="utf-8")
    assert grouped_by(tmp_path) == "the column income, highest first"
