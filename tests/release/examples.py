"""What is asked of the stored examples. The release answered once, and today's code is asked the same."""

from pathlib import Path

import pandas as pd

import lsoa_risk

HERE = Path(__file__).parent
STORED = HERE / "format_1"
INTERFACE = HERE / "interface.json"

RESULTS = ("tuned", "level")
PROJECTIONS = ("m6", "gravity")
DATE = "2019-01-01"
RATE = 0.04


def predict(folder, results):
    """Return the risks of areas that were not fitted."""
    return lsoa_risk.load(folder / results).predict(pd.read_csv(folder / "new_areas.csv"))


def score(folder, results):
    """Return the members' Scores."""
    return lsoa_risk.load(folder / results).score(folder / "members.csv", folder / "postcodes.csv", date=DATE)


def value(folder, results, projection=None):
    """Return the Valuation of the stored scored file."""
    stored = folder / projection if projection else None
    return lsoa_risk.load(folder / results).value(folder / "scored.csv", RATE, projection=stored, date=DATE)


def fit_models(folder):
    """Return the Comparison of two models on the tuned folder's deciles."""
    return lsoa_risk.fit_models(folder / "tuned", ["m6", "m12"], sex="male")


def constructed():
    """Return an instance of each class that users construct, by name."""
    term = lsoa_risk.Term("group")
    return {
        "MortalityModel": lsoa_risk.MortalityModel("levels", [term]),
        "RiskModel": lsoa_risk.RiskModel(["a"]),
        "Term": term,
    }


def received(folder):
    """Return an instance of each class that users only receive, by name."""
    results = lsoa_risk.load(folder / "tuned")
    comparison = fit_models(folder)
    model = lsoa_risk.RiskModel(["a", "b"], k1=20, k2=20)
    return {
        "Comparison": comparison,
        "MortalityFit": comparison.fits["male", "m6"],
        "Projection": lsoa_risk.project(folder / "tuned", "m6", 1, sex="male", paths=10),
        "Results": results,
        "RiskFit": model.fit(results.areas, results.table),
        "Scores": score(folder, "tuned"),
        "Validation": lsoa_risk.validate(folder / "level.toml", folds=2, rivals=False, bandwidths=False),
        "Valuation": value(folder, "tuned"),
    }
