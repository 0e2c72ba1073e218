"""The tables that explain a fit."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.labels import parse_age
from lsoa_risk.data.spans import ALL, Span, hull
from lsoa_risk.data.strata import decile_band
from lsoa_risk.errors import InputError
from lsoa_risk.rates.group_table import by_age_and_year, group_table
from lsoa_risk.rates.groups import groups_by_rank
from lsoa_risk.rates.inequality import inequality
from lsoa_risk.rates.standardised import actual_over_expected, adsmr, asmr
from lsoa_risk.risk import profiles
from lsoa_risk.risk.diagnostics import morans_i, nearest, randomised_residuals
from lsoa_risk.risk.fit import Fitted
from lsoa_risk.risk.summary import variance_ratio
from lsoa_risk.study.prepare import Prepared

Tables = dict[str, pd.DataFrame]


def explain(prepared: Prepared, fit: Fitted, refits: Mapping[str, pd.DataFrame]) -> Tables:
    """Return the report's tables, by name."""
    tables = {} if prepared.deaths is None else _by_stratum(prepared, fit, refits)
    if prepared.model.method == "joint":
        tables |= {name: table for name, table in fit.diagnostics.items() if len(table)}
        tables["risk_by_decile"] = profiles.risk_by_decile(fit.table)
        tables["slopes_by_age"] = profiles.slopes_by_age(fit.table, fit.slopes())
        if "region" in prepared.inputs.areas:
            tables["risk_by_region"] = profiles.risk_by_region(fit.table, prepared.inputs.areas)
    return tables


def _by_stratum(prepared: Prepared, fit: Fitted, refits: Mapping[str, pd.DataFrame]) -> Tables:
    """The tables that need each fitted unit's deaths in each stratum."""
    inputs, parts = prepared.inputs, defaultdict(list)
    table, size = fit.table if fit.unit_table is None else fit.unit_table, len(inputs.units)
    regions = (
        inputs.areas["region"].replace("", "unknown").groupby(inputs.unit).first().to_numpy()
        if "region" in inputs.areas
        else None
    )
    places = prepared.units(0, [])
    neighbours = nearest(places["lon"].to_numpy(), places["lat"].to_numpy())
    for s, (sex, ages) in enumerate(inputs.strata):
        log.progress("Working out the diagnostics", 1 / len(inputs.strata))
        rows = table[s * size : (s + 1) * size].reset_index(drop=True)
        rows = rows.assign(fitted=rows["expected"] * rows["f1"], region=regions)
        areas = slice(s * len(inputs.areas), (s + 1) * len(inputs.areas))
        found = {"diagnostics": _diagnostics(rows, neighbours)} | ({} if regions is None else _regional(rows))
        found |= (
            {"refits": _refits(fit.table[areas], {name: other[areas] for name, other in refits.items()})}
            if refits
            else {}
        )
        if ages == decile_band([band for _, band in inputs.strata], prepared.study.deciles.ages):
            deprived = prepared.units(s, [prepared.deprivation])[prepared.deprivation].to_numpy()
            try:
                found |= _standardised(prepared, sex, rows, deprived)
            except InputError as error:
                log.warn(f"There are no standardised rates for {sex}s. {error}")
        for name, part in found.items():
            parts[name].append(
                pd.concat(
                    [
                        pd.DataFrame({"sex": sex, "ages": str(ages)}, part.index).drop(
                            columns=part.columns, errors="ignore"
                        ),
                        part,
                    ],
                    axis=1,
                )
            )
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def residuals_of(rows: pd.DataFrame) -> pd.DataFrame:
    """The units that have expected deaths, with their fitted `mean`, residual `u`, and its normal `score`."""
    rows = rows[rows["expected"] > 0].assign(mean=lambda live: live["expected"] * live["risk"])
    u, score = randomised_residuals(rows["deaths"].to_numpy(), rows["mean"].to_numpy())
    return rows.assign(u=u, score=score)


def _diagnostics(rows: pd.DataFrame, neighbours: np.ndarray) -> pd.DataFrame:
    after = residuals_of(rows)["score"]
    before = residuals_of(rows.assign(risk=rows["f1"]))["score"]
    found = {
        "deaths": rows["deaths"].sum(),
        "expected": rows["expected"].sum(),
        "f1_below_half": (rows["f1"] < 0.5).mean(),
        "f1_above_2": (rows["f1"] > 2).mean(),
        "var_f2_over_var_f1": variance_ratio(rows),
        "residual_variance": after.var(),
        "moran_before": morans_i(before.reindex(rows.index, fill_value=0).to_numpy(), neighbours),
        "moran_after": morans_i(after.reindex(rows.index, fill_value=0).to_numpy(), neighbours),
    }
    return pd.DataFrame([found])


def _regional(rows: pd.DataFrame) -> Tables:
    before, after = (actual_over_expected(rows, "region", expected=name) for name in ("expected", "fitted"))
    regions = before.join(after[["ratio", "low", "high"]].add_suffix("_after_f1")).sort_values("ratio", ascending=False)
    rows = rows.sort_values(["decile", "region"]).astype({"decile": str})
    margins = [rows, rows.assign(decile="all"), rows.assign(region="all"), rows.assign(region="all", decile="all")]
    return {"regions": regions, "region_by_decile": actual_over_expected(pd.concat(margins), ["region", "decile"])}


def _refits(base: pd.DataFrame, others: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = [
        (
            name,
            other["f1"].corr(base["f1"]),
            other["f1"].std(),
            other["f2"].var(),
            variance_ratio(other),
        )
        for name, other in {"main": base, **others}.items()
    ]
    return pd.DataFrame(rows, columns=["fit", "f1_correlation", "sd_f1", "var_f2", "var_f2_over_var_f1"])


def _standardised(prepared: Prepared, sex: str, rows: pd.DataFrame, deprived: np.ndarray) -> Tables:
    """Over the fitted ages."""
    deaths = prepared.deaths
    population = prepared.population
    if deaths is None or population is None or not by_age_and_year(deaths):
        return {}

    def summed(group: np.ndarray) -> pd.DataFrame:
        with log.captured():  # deciles.csv has given the same warnings
            return group_table(deaths, population, prepared.inputs.unit, {sex: group})

    centiles = summed(groups_by_rank(rows["f1_no_care"].to_numpy(), 100))
    fitted = hull(ages for _, ages in prepared.inputs.strata)
    spans: list[Span] = [span for label in centiles["age"].unique() if fitted.holds(span := parse_age(label) or ALL)]
    ages = str(hull(spans))
    deciles = centiles.assign(group=(centiles["group"] + 9) // 10)
    by_age = deciles.groupby(["group", "age"], sort=False)[["deaths", "exposure"]].sum().reset_index()
    found = {
        "rates_by_age": by_age.assign(rate=by_age["deaths"] / by_age["exposure"])[
            by_age["age"].isin([*map(str, spans)])
        ],
        "asmr_by_centile": asmr(centiles, "group", ages),
        "asmr_by_year": asmr(deciles, ["group", "year"], ages),
    }
    if (rates := asmr(deciles, "group", ages))["asmr"].notna().all():
        found["inequality"] = inequality(rates["asmr"], rates["exposure"], (rates["high"] - rates["low"]) / 3.92)
    if rows["region"].notna().all():
        region, names = pd.factorize(rows["region"], sort=True)
        for name, decile in (("deprivation", groups_by_rank(deprived)), ("f1", rows["decile"].to_numpy())):
            cells = summed(10 * region + decile)
            cells = cells.assign(region=names[(cells["group"] - 1) // 10], group=(cells["group"] - 1) % 10 + 1)
            means = adsmr(cells, "region", ages).set_axis(["region", f"adsmr_{name}", f"reason_{name}"], axis=1)
            found["adsmr"] = (found["adsmr"] if "adsmr" in found else asmr(cells, "region", ages)).merge(means)
    return {name: table.assign(ages=ages)[["ages", *table]] for name, table in found.items()}
