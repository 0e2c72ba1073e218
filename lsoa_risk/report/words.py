"""The built-in index in plain words, for a terminal. It imports nothing that draws, so it is quick."""

import re
import textwrap
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

WIDTH = 100
WHO = {"male": "Men", "female": "Women"}
SAME_RISK = 0.005
SAME_YEARS = 0.05


def looked_up(rows: pd.DataFrame, title: str, base_years: str) -> str:
    """Return the words for what `Results.lookup` gave."""
    paragraphs = []
    for (place, area), of_place in rows.drop_duplicates(["place", "sex"]).groupby(["place", "area"], sort=False):
        lines = [str(area) if str(place).strip().upper() == area else f"{place} is in {area}"]
        for _, row in of_place.iterrows():
            lines += _sentences(row)
        paragraphs.append("\n".join([*lines, *_risk_table(of_place)]))
    small_print = (
        f"{title}. Risks are inferred from totals of deaths, and assume average care homes. Life expectancy is at the "
        f"death rates of {base_years}. An area's risk is not a person's."
    )
    return "\n\n".join([*paragraphs, textwrap.fill(small_print, WIDTH)])


def _sentences(row: pd.Series) -> list[str]:
    lines = [f"  {WHO[row['sex']]}: decile {row['decile']} of 10, {_decile_words(row['decile'])}."]
    for column in row.index:
        if found := re.fullmatch("life_expectancy_([0-9]+)", column):
            own = round(row[column], 1)  # so that the figures shown add up
            national = round(row[f"national_{column}"], 1)
            gap = f"{abs(own - national):.1f} {'more' if own > national else 'less'} than"
            gap = "the same as" if abs(own - national) < SAME_YEARS else gap
            lines.append(f"    Life expectancy at {found[1]} is {own:.1f} years, {gap} England's {national:.1f}.")
        if found := re.fullmatch("risk_at_([0-9]+)", column):
            excess = row[column] - 1
            gap = f"{abs(excess):.0%} {'above' if excess > 0 else 'below'}"
            lines.append(
                f"    At {found[1]}, the death rate is {'the same as' if abs(excess) < SAME_RISK else gap} England's."
            )
    return lines


def _decile_words(decile: int) -> str:
    if decile == 1:
        return "the highest socio-economic risk"
    if decile == 10:
        return "the lowest socio-economic risk"
    return "where 1 has the highest socio-economic risk"


def _risk_table(rows: pd.DataFrame) -> list[str]:
    bands = [column for column in rows if re.match("risk_[0-9]", column)]
    lines = ["  Death rate, where England's is 1:", f"    {'Age':<6}" + "".join(f"{band[5:]:>7}" for band in bands)]
    for _, row in rows.iterrows():
        lines.append(f"    {WHO[row['sex']]:<6}" + "".join(f"{row[band]:>7.2f}" for band in bands))
    return lines


def index_written(title: str, areas: int, tables: Mapping[str, pd.DataFrame], out: Path) -> str:
    """Return what the index shows, and what to do with its folder."""
    risks = tables["risk_by_decile"].pivot_table("risk_average_care", ["sex", "decile"], "ages", sort=False)
    lines = [f"{title}: {areas:,} neighbourhoods", "", "Death rate, where England's is 1:"]
    lines.append(f"  {'Age':<38}" + "".join(f"{band:>7}" for band in risks.columns))
    for sex, who in WHO.items():
        for decile, which in ((1, "highest"), (10, "lowest")):
            figures = "".join(f"{risk:>7.2f}" for risk in risks.loc[sex, decile])
            lines.append(f"  {f'{who}, {which}-risk tenth of England':<38}{figures}")
    by_region = tables["risk_by_region"].pivot_table("risk", ["sex", "region"], "ages", sort=False)
    for nation in ("Wales", "Scotland"):
        for sex, who in WHO.items():
            figures = "".join(f"{risk:>7.2f}" for risk in by_region.loc[sex, nation])
            lines.append(f"  {f'{who} in {nation}':<38}{figures}")
    files = {
        "report.html, map.html": "start here",
        "area_deciles.csv, risk.csv": "each area's decile, and its risks by sex and age",
        "basis.toml": "a valuation basis, to copy",
        "simulated_members.csv": "a simulated scheme, as a template for your member file",
        "simulated_valuation/": "its mortality assumption, and the report for trustees",
    }
    lines += ["", f"In {out}:", *(f"  {name:<28}{use}" for name, use in files.items())]
    then = "Then: lsoa-risk value members.xlsx --basis basis.toml --out valuation"
    lines += ["", "Next: lsoa-risk data fetch postcodes", then]
    return "\n".join(lines)
