"""The order of a study's report, and its last sections."""

from collections.abc import Callable, Mapping
from typing import Any

from lsoa_risk.report.labels import flag_words
from lsoa_risk.report.page import Block, Points, Section
from lsoa_risk.report.risk import checks, deciles, drivers, regions
from lsoa_risk.report.risk.content import Content

TERMS = (
    "An area's risk is its death rate over the nation's, and has two factors. F1 is what its social and economic "
    "character explains. F2 is what its place on the map adds. Deciles are tenths of the areas, ranked by F1 without "
    "care homes: decile 1 has the highest risk."
)
SECTIONS: dict[str, Callable[[Content], list[Block]]] = {
    "F1 beside deprivation": deciles.separation,
    "Death rates by age and year": deciles.rates,
    "Regions": regions.blocks,
    "What drives F1": drivers.blocks,
    "Care homes": drivers.care_homes,
    "The fit": checks.residuals,
    "Refits": checks.refits,
}


def closing_sections(record: Mapping[str, Any], credits: list[str]) -> list[Section]:
    """Return what every study's report ends with: its warnings and notes, and its data."""
    flags = []
    for name, rows in record["flags"].items():
        if rows:
            flags.append(f"Results that {flag_words(name)}: {rows:,}.")
    said = [*record["warnings"], *flags, *record["notes"], "An area's risk is not a person's."]
    files = [f"{name} (SHA-256 {digest[:12]}...)" for name, digest in record["inputs"].items()]
    return [Section("Warnings and notes", [Points(said)]), Section("Data", [Points([*credits, *files])])]
