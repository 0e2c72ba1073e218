"""The index's fits for Wales and Scotland, on held-out deaths, beside their rivals on the same folds.

python benchmarks/britain.py    (needs ../shared)
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED

import lsoa_risk
from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.risk import rivals
from lsoa_risk.risk.diagnostics import mean_deviance
from lsoa_risk.risk.units import merge_areas
from lsoa_risk.study.prepare import prepare

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tools"))
import build_index
import scotland
import wales
from index_checks import England

FOLDS = 5


def compare(
    name: str,
    units: pd.DataFrame,
    deprivation: str,
    columns: tuple[list[str], list[str]],
    own: Callable[[Bools], Floats],
) -> None:
    """Print the deviances. `own` gives every unit's mean deaths, from the index's fit without some units."""
    live = units["deaths"].notna().to_numpy()
    fold = np.where(live, (np.cumsum(live) - 1) % FOLDS, -1)  # by place in order of code
    means = pd.DataFrame({"national rates": units["expected"]})
    for number in range(FOLDS):
        held_out = fold == number
        train = units[live & ~held_out]
        test = units[held_out]
        scores = (train[[deprivation]].to_numpy(), test[[deprivation]].to_numpy())
        risks = {"deprivation deciles": rivals.deciles(scores[0], train["deaths"], train["expected"], scores[1])}
        for method in ("published", "tuned"):
            fit = lsoa_risk.RiskModel(*columns, method=method).fit(train, train)
            risks[method] = fit.predict(test)["risk"].to_numpy()
        for method, risk in risks.items():
            means.loc[held_out, method] = test["expected"] * risk
        means.loc[held_out, "the index"] = own(held_out)[held_out]
    deaths = units["deaths"].to_numpy()[live]
    found = (f"{method} {mean_deviance(deaths, mean.to_numpy()[live]):.3f}" for method, mean in means.items())
    print(f"{name}:", "; ".join(found), flush=True)


def compare_wales(country: wales.Wales) -> None:
    table = country.observed.tables[0]
    [sums] = table.sums
    columns = [*wales.PREDICTORS, *wales.CARE_SHARES, "wimd2019_score"]
    units = merge_areas(country.nation.areas, table.unit, sums.expected.sum(axis=1), columns)
    units = units.assign(area=table.units, deaths=sums.deaths, expected=table.expected(sums))

    def own(held_out: Bools) -> Floats:
        risks, *_ = country.without(held_out).fit()
        return table.expected(sums, risks.f1 * risks.f2)

    compare("Wales", units, "wimd2019_score", (wales.PREDICTORS, wales.CARE_SHARES), own)


def compare_scotland(country: scotland.Scotland) -> None:
    def own(held_out: Bools) -> Floats:
        risks, _ = country.without(held_out).fit()
        return (country.expected * risks.f1 * risks.f2).sum(axis=1)

    compare("Scotland", country.zones, "simd2020_rank", (scotland.PREDICTORS, [scotland.STAND_IN]), own)


if __name__ == "__main__":
    england = England(SHARED / "data")
    with tempfile.TemporaryDirectory() as folder, log.captured():  # the published method warns of its bandwidth
        study = prepare(build_index.write_study(SHARED, england, Path(folder)))
        compare_wales(wales.Wales.read(england, study.inputs))
        compare_scotland(scotland.Scotland.read(england, study.inputs, list(study.model.nuisance)))
