"""The joint method and the built-in index, beside their rivals.

python benchmarks/joint.py real | simulated | speed    (needs ../shared)
"""

import subprocess
import sys
import tempfile
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from common import SHARED, machine, report, seconds, step
from plain_joint import plain_joint

import lsoa_risk

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tools"))
from index_checks import BANDS, SEXES, England, band_of, first_age

warnings.simplefilter("ignore", lsoa_risk.LsoaRiskWarning)
ENGLAND = England(SHARED / "data")
JOINT = SHARED / "studies/england_joint.toml"
ALL_AGE = SHARED / "studies/england_msoa.toml"
YEARS = (2013, 2014, 2015)
DISTRICT_YEAR = 2014
JUDGED = ("60-69", "70-79", "80-89")
STRATA = pd.MultiIndex.from_product([SEXES, BANDS], names=["sex", "ages"]).to_frame(index=False)


def by_deprivation(sums: pd.DataFrame) -> pd.DataFrame:
    """Give each area its 2015 decile's deaths over expected, from those by `sex, ages, group`."""
    risk = (sums["deaths"] / sums["expected"]).rename("risk").reset_index()
    return ENGLAND.areas["imd2015_decile"].rename("group").reset_index().merge(risk).eval("f1 = risk")


def at_every_age(results: lsoa_risk.Results) -> pd.DataFrame:
    return results.table[["area", "f1", "risk"]].merge(STRATA, how="cross")


def real() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tables = {
            "deprivation deciles by age": by_deprivation(ENGLAND.by_decile),
            "all-age study": at_every_age(lsoa_risk.run(ALL_AGE, Path(folder, "all"), report=False)),
            "plain joint version": plain_joint(JOINT),
            "joint study": lsoa_risk.run(JOINT, Path(folder, "joint"), report=False).table,
            "built-in index": lsoa_risk.load().table,
        }
    for name, table in tables.items():
        ratios = ENGLAND.decile_ratios(table)
        misses = ratios["fitted"] / ratios["real"] - 1
        lives = " ".join(f"{value:.3f}" for value in ENGLAND.life_expectancy_correlations(table).values())
        print(f"{name}: years lost {ENGLAND.years_lost_correlation(table):.3f}, life expectancy {lives}")
        print("  decile ratios over the real ones:", *(f"{miss:+.1%}" for miss in misses), flush=True)


def first_truth(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the simulated England's `area, sex, year, age, deaths`, and its true `f1` by `area, sex, ages`."""
    subprocess.run([sys.executable, SHARED / "tools/simulate_england.py", folder], check=True)
    deaths = pd.read_csv(
        folder / "deaths.csv", header=0, names=["area", "year", "sex", "age", "deaths"], dtype={"age": str}
    )
    deaths = deaths[deaths["year"].isin(YEARS)]
    starts = first_age(deaths["age"]) // 5 * 5
    deaths = deaths.assign(sex=deaths["sex"].map({1: "male", 2: "female"}), age=starts)
    return deaths, pd.read_parquet(folder / "truth.parquet")


def simulated_cells(folder: Path) -> pd.DataFrame:
    """Return `area, sex, year, age, people, expected` for the simulated populations, by five-year groups."""
    wide = pd.read_csv(folder / "population.csv", engine="pyarrow")
    wide["year"] = wide["year"].str[4:].astype(int)
    rates = ENGLAND.national.eval("rate = deaths / exposure").set_index(["sex", "year", "age"])["rate"].sort_index()
    parts = []
    for year in YEARS:
        for sex in SEXES:
            people = (
                wide[wide["year"] == year].set_index("LSOA11CD").filter(regex=f"^{sex[0]}[0-9]").rename_axis("area")
            )
            both = {"people": people, "expected": people * rates[sex, year].to_numpy()}
            groups = pd.Index(np.arange(91) // 5 * 5, name="age")
            sums = {name: values.T.groupby(groups).sum().T.stack() for name, values in both.items()}
            parts.append(pd.DataFrame(sums).reset_index().assign(sex=sex, year=year))
    return pd.concat(parts, ignore_index=True)


def second_truth(cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """With age, a threshold in employment gives way to a saturating effect of income and a U in bedrooms."""
    numbers = ENGLAND.areas.select_dtypes(float)
    z = ((numbers - numbers.mean()) / numbers.std()).loc[cells["area"]].set_axis(cells.index)
    when_young = 0.45 * z["employment"].clip(0, 2.5) + 0.15 * np.tanh(z["old_age_income"]) * (z["born_uk"] > 0)
    when_old = 0.2 * np.tanh(1.5 * z["old_age_income"]) + 0.05 * z["bedrooms"].clip(-2, 2) ** 2
    old = ((cells["age"] - 42.5) / 40).clip(0, 1)
    risk = np.exp((1 - old) * when_young + old * when_old) + 3 * old * cells["area"].map(numbers["care_home_nursing"])
    mean = cells["expected"] * risk
    national = [cells[name] for name in ("sex", "year", "age")]
    cells = cells.assign(
        mean=mean * cells["expected"].groupby(national).transform("sum") / mean.groupby(national).transform("sum")
    )
    sums = (
        cells.query("age >= 40")
        .groupby(["area", "sex", band_of(cells["age"]).rename("ages")])[["mean", "expected"]]
        .sum()
    )
    deaths = cells.assign(deaths=np.random.default_rng(3).poisson(cells["mean"]))
    return deaths, (sums["mean"] / sums["expected"]).rename("f1").reset_index()


def write_totals(deaths: pd.DataFrame, folder: Path) -> tuple[Path, Path]:
    """Write the three tables of totals, and return a joint study and an all-age one that use them."""
    deaths = deaths.join(ENGLAND.areas[["msoa", "district", "imd2015_decile"]], on="area")
    deaths["age"] = deaths["age"].map(lambda start: "90+" if start == 90 else f"{start}-{start + 4}")
    tables = {
        "msoa": deaths.groupby(["msoa", "year"]),
        "imd2015_decile": deaths.groupby(["imd2015_decile", "sex", "year", "age"]),
        "district": deaths[deaths["year"] == DISTRICT_YEAR].groupby(["district", "sex", "year", "age"]),
    }
    for level, groups in tables.items():
        groups["deaths"].sum().to_csv(folder / f"{level}.csv")
    areas = tomllib.loads(JOINT.read_text())["areas"]
    study = {
        "areas": {"file": "areas.parquet", "predictors": areas["predictors"], "nuisance": areas["nuisance"]},
        "deaths": [{"file": f"{level}.csv", "level": level} for level in tables],
        "population": {"file": "population.csv"},
        "national": {"file": str(SHARED / "data/england/national_2001_2019.csv")},
        "fit": {"years": "2013-2015", "sexes": SEXES, "ages": BANDS, "method": "joint"},
    }
    (folder / "joint.toml").write_text(tomli_w.dumps(study))
    study["deaths"] = study["deaths"][0]
    study["fit"] = {"years": "2013-2015", "sexes": ["persons"], "ages": ["all"], "method": "tuned"}
    (folder / "all.toml").write_text(tomli_w.dumps(study))
    return folder / "joint.toml", folder / "all.toml"


def decile_sums(deaths: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    def total(table: pd.DataFrame, name: str) -> pd.Series:
        rows = table.query("age >= 40")
        group = rows["area"].map(ENGLAND.areas["imd2015_decile"]).rename("group")
        return rows.groupby(["sex", band_of(rows["age"]).rename("ages"), group])[name].sum()

    return pd.DataFrame({"deaths": total(deaths, "deaths"), "expected": total(cells, "expected")})


def simulated() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        truths = {"the simulated England": first_truth(folder)}
        cells = simulated_cells(folder)
        truths["effects that change shape"] = second_truth(cells)
        for title, (deaths, truth) in truths.items():
            joint, all_age = write_totals(deaths, folder)
            tables = {
                "deprivation deciles by age": by_deprivation(decile_sums(deaths, cells)),
                "all-age study": at_every_age(lsoa_risk.run(all_age, folder / "all", report=False)),
                "plain joint version": plain_joint(joint),
                "joint method": lsoa_risk.run(joint, folder / "joint", report=False).table,
            }
            print(f"Root mean square error of F1 for simulated men of {', '.join(JUDGED)}: {title}")
            men = truth.query("sex == 'male'")[["area", "sex", "ages", "f1"]].rename(columns={"f1": "truth"}).dropna()
            for method, table in tables.items():
                both = table.merge(men)
                error = both["f1"] - both["truth"]
                print(f"  {method}:", *(f"{np.sqrt((error[both['ages'] == band] ** 2).mean()):.3f}" for band in JUDGED))
            covered = error.abs() < 1.96 * both["f1_se"]
            print(
                "  its 95% intervals cover:",
                *(f"{covered[both['ages'] == band].mean():.0%}" for band in JUDGED),
                flush=True,
            )


def run_study(study: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        report(seconds=seconds(lambda: lsoa_risk.run(study, folder)))


def speed() -> None:
    def command(*words: str) -> None:
        subprocess.run([sys.executable, *words], check=True, capture_output=True)

    print(machine())
    step("run", ALL_AGE)  # fills the compiler's cache
    all_age = step("run", ALL_AGE)
    joint = step("run", JOINT)
    times = f"{joint['seconds']:.0f} s, {joint['seconds'] / all_age['seconds']:.1f} times the all-age study"
    print(f"The joint study: {times}; {joint['peak_gb']:.1f} GB")
    pandas = seconds(lambda: command("-c", "import pandas"), 5)
    lookup = seconds(lambda: command("-m", "lsoa_risk", "lookup", "E01000001"), 5)
    print(f"lookup: {lookup:.1f} s, {lookup / pandas:.1f} times a bare import of pandas")
    with tempfile.TemporaryDirectory() as folder:
        index = seconds(lambda: command("-m", "lsoa_risk", "index", "--out", folder), 2)
    print(f"index: {index:.0f} s, {index / all_age['seconds']:.1f} times the all-age study")


if __name__ == "__main__":
    {"real": real, "simulated": simulated, "speed": speed, "run": run_study}[sys.argv[1]](*sys.argv[2:])
