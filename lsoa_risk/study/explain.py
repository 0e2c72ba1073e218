"""The tables that explain a fit."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Ints
from lsoa_risk.data.strata import Stratum, decile_band
from lsoa_risk.errors import InputError
from lsoa_risk.rates.standardised import actual_over_expected
from lsoa_risk.risk import profiles
from lsoa_risk.risk.diagnostics import morans_i, nearest, randomised_residuals
from lsoa_risk.risk.fit import Fitted
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.methods.registry import METHODS
from lsoa_risk.risk.summary import variance_ratio
from lsoa_risk.study.group_rates import group_rates
from lsoa_risk.study.prepare import Prepared
from lsoa_risk.study.rankings import Ranking, rankings_of, ratio_by_decile, separation, verdict

Tables = dict[str, pd.DataFrame]

_WITHOUT_AGES = ("regions_by_year", "deprivation_regions_by_year")  # every other table starts with `sex, ages`


def explain(prepared: Prepared, fit: Fitted, refits: Mapping[str, pd.DataFrame]) -> Tables:
    """Return the report's tables, by name. `refits` holds other fits' tables of risk, to compare with this one's."""
    tables: Tables = {}
    if prepared.deaths is not None:
        tables |= _by_stratum(prepared, fit, refits)
        tables["slopes_by_class"] = profiles.slopes_by_class(fit.table, fit.slopes(), prepared.inputs.areas)
    if METHODS[prepared.model.method].takes_several_tables:
        tables |= _joint_tables(fit, prepared.inputs.areas)
    return tables


def residuals_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the units that have expected deaths, with their fitted `mean`, residual `u`, and its normal `score`."""
    rows = rows[rows["expected"] > 0]
    mean = rows["expected"] * rows["risk"]
    u, score = randomised_residuals(rows["deaths"].to_numpy(), mean.to_numpy())
    return rows.assign(mean=mean, u=u, score=score)


def _joint_tables(fit: Fitted, areas: pd.DataFrame) -> Tables:
    """Return how each table of deaths is fitted, and how the risks and slopes change with age."""
    tables = {name: table for name, table in fit.diagnostics.items() if len(table)}
    tables["risk_by_decile"] = profiles.risk_by_decile(fit.table)
    tables["slopes_by_age"] = profiles.slopes_by_age(fit.table, fit.slopes())
    if "region" in areas:
        tables["risk_by_region"] = profiles.risk_by_region(fit.table, areas)
    return tables


def _by_stratum(prepared: Prepared, fit: Fitted, refits: Mapping[str, pd.DataFrame]) -> Tables:
    """Return the tables that need each unit's deaths in each stratum."""
    inputs = prepared.inputs
    unit_rows = _unit_rows(inputs, fit)
    places = prepared.units(0, [])
    neighbours = nearest(places["lon"].to_numpy(), places["lat"].to_numpy())
    band_of_deciles = decile_band([stratum.ages for stratum in inputs.strata], prepared.study.deciles.ages)
    ranked = [stratum for stratum in inputs.strata if stratum.ages == band_of_deciles]
    rankings = {stratum.sex: rankings_of(prepared, stratum, unit_rows[stratum]) for stratum in ranked}

    parts = defaultdict(list)
    for s, (stratum, rows) in enumerate(unit_rows.items()):
        log.progress("Working out the diagnostics", 1 / len(inputs.strata))
        of_areas = _rows_of(s, len(inputs.areas))
        tables = {"diagnostics": _diagnostics(rows, neighbours), "spread": _spread(fit.table[of_areas])}
        tables |= _by_decile_and_region(rows, rankings[stratum.sex])
        if refits:
            tables["refits"] = _compare_refits(fit.table, refits, of_areas)
        if stratum in ranked:
            tables |= _of_sex(prepared, unit_rows, stratum, rankings[stratum.sex])
        for name, table in tables.items():
            labelled = _labelled(table, stratum)
            parts[name].append(labelled.drop(columns="ages") if name in _WITHOUT_AGES else labelled)
    return {name: pd.concat(of_strata, ignore_index=True) for name, of_strata in parts.items()}


def _unit_rows(inputs: FitInputs, fit: Fitted) -> dict[Stratum, pd.DataFrame]:
    """Return each stratum's results for the fitted units, with the deaths that F1 gives, and any `region`."""
    unit_table = fit.table if fit.unit_table is None else fit.unit_table
    regions = _region_of_units(inputs)
    by_stratum = {}
    for s, stratum in enumerate(inputs.strata):
        rows = unit_table[_rows_of(s, len(inputs.units))].reset_index(drop=True)
        rows["fitted"] = rows["expected"] * rows["f1"]
        if regions is not None:
            rows["region"] = regions
        by_stratum[stratum] = rows
    return by_stratum


def _by_decile_and_region(rows: pd.DataFrame, rankings: list[Ranking]) -> Tables:
    """Return one stratum's tables of actual over expected deaths."""
    tables = {"separation": separation(rows, rankings)}
    for ranking in rankings:
        tables[ranking.table_name("ratio_by_decile")] = ratio_by_decile(rows, ranking)
    if "region" in rows:
        tables["regions"] = _regions(rows)
        for ranking in rankings:
            tables[ranking.table_name("region_by_decile")] = _region_by_decile(rows, ranking)
    return tables


def _of_sex(
    prepared: Prepared, unit_rows: Mapping[Stratum, pd.DataFrame], ranked: Stratum, rankings: list[Ranking]
) -> Tables:
    """Return the tables that span one sex's age bands. `ranked` is the stratum that forms its deciles."""
    tables = {}
    if len(rankings) > 1:
        tables["verdict"] = verdict(prepared, unit_rows, ranked, rankings)
    try:
        tables |= group_rates(prepared, ranked.sex, rankings, unit_rows[ranked].get("region"))
    except InputError as error:
        log.warn(f"There are no standardised rates for {ranked.sex.removesuffix('s')}s. {error}")
    return tables


def _rows_of(s: int, size: int) -> slice:
    """Return where stratum s is in a table of results that has `size` rows for each stratum."""
    return slice(s * size, (s + 1) * size)


def _region_of_units(inputs: FitInputs) -> np.ndarray | None:
    """Return the region of each unit's first area, or None if the areas have no regions."""
    if "region" not in inputs.areas:
        return None
    regions = inputs.areas["region"].replace("", "unknown")
    return regions.groupby(inputs.unit).first().to_numpy()


def _labelled(table: pd.DataFrame, stratum: Stratum) -> pd.DataFrame:
    """Return the table with the stratum's `sex` and `ages` in front, unless it has its own."""
    labels = pd.DataFrame({"sex": stratum.sex, "ages": str(stratum.ages)}, index=table.index)
    lacking = labels.drop(columns=table.columns, errors="ignore")
    return pd.concat([lacking, table], axis=1)


def _diagnostics(rows: pd.DataFrame, neighbours: Ints) -> pd.DataFrame:
    """Return one row: the stratum's totals, the spread of its risks, and its residuals' pattern before and after F2."""
    after_f2 = residuals_of(rows)["score"]
    before_f2 = residuals_of(rows.assign(risk=rows["f1"]))["score"]

    def moran(scores: pd.Series) -> float:
        of_every_unit = scores.reindex(rows.index, fill_value=0)
        return morans_i(of_every_unit.to_numpy(), neighbours)

    figures = {
        "deaths": rows["deaths"].sum(),
        "expected": rows["expected"].sum(),
        "f1_below_half": (rows["f1"] < 0.5).mean(),
        "f1_above_2": (rows["f1"] > 2).mean(),
        "var_f2_over_var_f1": variance_ratio(rows),
        "residual_variance": after_f2.var(),
        "moran_before": moran(before_f2),
        "moran_after": moran(after_f2),
    }
    return pd.DataFrame([figures])


def _regions(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each region's actual over expected deaths, before and after F1, from the highest down."""
    before = actual_over_expected(rows, "region", expected="expected")
    after = actual_over_expected(rows, "region", expected="fitted")
    both = before.join(after[["ratio", "low", "high"]].add_suffix("_after_f1"))
    return both.sort_values("ratio", ascending=False)


def _region_by_decile(rows: pd.DataFrame, ranking: Ranking) -> pd.DataFrame:
    """Return actual over expected deaths for each region and decile, with "all" for the margins."""
    by_cell = rows.assign(decile=ranking.deciles).groupby(["decile", "region"], as_index=False)
    cells = by_cell[["deaths", "expected"]].sum().astype({"decile": str})
    margins = [cells.assign(decile="all"), cells.assign(region="all"), cells.assign(region="all", decile="all")]
    return actual_over_expected(pd.concat([cells, *margins]), ["region", "decile"])


def _spread(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one row: the 5th and 95th centiles of each factor, over one stratum's areas."""
    figures = {}
    for factor in ("f1", "f2"):
        figures[f"{factor}_q05"], figures[f"{factor}_q95"] = rows[factor].quantile([0.05, 0.95])
    return pd.DataFrame([figures])


def _compare_refits(main: pd.DataFrame, refits: Mapping[str, pd.DataFrame], of_stratum: slice) -> pd.DataFrame:
    """Return a row for the main fit and for each refit, in one stratum."""
    main_f1 = main[of_stratum]["f1"]
    comparisons = []
    for name, table in {"main": main, **refits}.items():
        rows = table[of_stratum]
        figures = {
            "fit": name,
            "f1_correlation": rows["f1"].corr(main_f1),
            "sd_f1": rows["f1"].std(),
            "var_f2": rows["f2"].var(),
            "var_f2_over_var_f1": variance_ratio(rows),
        }
        comparisons.append(figures)
    return pd.DataFrame(comparisons)
