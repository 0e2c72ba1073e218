"""Commands that fit and show neighbourhood risk. Each imports what it needs, so that --help is instant."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lsoa_risk import defaults
from lsoa_risk.cli.console import job
from lsoa_risk.cli.options import Edition, NoReport, OutFolder, ResultsFolder, StudyFile


def demo(
    out: OutFolder = defaults.DEMO_FOLDER,
    areas: Annotated[int, Option(help="How many areas the country has.")] = defaults.DEMO_AREAS,
) -> None:
    """Simulate a country of England's size and study it. Needs no data and no network.

    Example: lsoa-risk demo --out demo
    """
    from lsoa_risk.demo.tour import tour

    with job():
        for message in tour(out, areas):
            print(message, end="\n\n", flush=True)
    print(f"\nEverything is in {out}. Start with results/report.html and map.html. The .toml files are templates.")


def run(study: StudyFile, out: OutFolder, no_report: NoReport = False) -> None:
    """Estimate every area's relative risk, and write a results folder.

    Example: lsoa-risk run study.toml --out results
    """
    from lsoa_risk.api.study import run

    with job():
        results = run(study, out, report=not no_report)
        print(results.summary())
        print(f"Results are in {out}. In them, decile 1 has the highest risk.")


def validate(
    study: StudyFile,
    out: OutFolder,
    folds: Annotated[int, Option(help="A unit's fold is its place in order of code, modulo this.")] = defaults.FOLDS,
    sex: Annotated[str | None, Option(help="Only this sex.")] = None,
    ages: Annotated[str | None, Option(help="Only this age band.")] = None,
    rivals: Annotated[bool, Option(help="Fit the GLM, the forest and boosting, which take most of the time.")] = True,
    bandwidths: Annotated[bool, Option(help="Try other values of k1 and k2.")] = True,
    select: Annotated[list[str] | None, Option(metavar="COLUMN", help="Candidates for forward selection.")] = None,
) -> None:
    """Measure held-out deviance, beside other methods.

    Example: lsoa-risk validate study.toml --sex male --ages 70-79 --out validation
    """
    from lsoa_risk.api.validation import validate
    from lsoa_risk.io.output import check_folder

    with job():
        check_folder(out)
        candidates = _split_at_commas(select or [])
        validation = validate(
            study, folds=folds, sex=sex, ages=ages, rivals=rivals, bandwidths=bandwidths, select=candidates
        )
        validation.save(out)
        print(f"{validation}\nThe tables are in {out}.")


def _split_at_commas(items: list[str]) -> list[str]:
    """Return the names from an option that may be repeated, or may list several."""
    return [name.strip() for item in items for name in item.split(",")]


def map_(
    out: Annotated[Path, Option(metavar="FILE", help="A .png, .svg, .pdf, .html or .gpkg file.")],
    results: ResultsFolder = None,
    show: Annotated[
        str | None, Option(metavar="COLUMN", help="One column, in place of F1, F2 and their product.")
    ] = None,
    sex: Annotated[str | None, Option(help="By default the first that was fitted.")] = None,
    ages: Annotated[str | None, Option(help="A band such as 70-79, or 'each' for a small map of each.")] = None,
    within: Annotated[str | None, Option(metavar="NAME", help="A region, a district or a labelled town.")] = None,
    names: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A table of area codes and names. May be repeated.")
    ] = None,
    boundaries: Annotated[
        list[Path] | None, Option(metavar="FILE", help="The areas' outlines. May be repeated.")
    ] = None,
    edition: Edition = None,
) -> None:
    """Map the results.

    Example: lsoa-risk map --out london.png --within London --show risk
    """
    from lsoa_risk.api.loading import load

    with job():
        opened = load(results, edition=edition)
        opened.save_map(
            out, show, sex=sex, ages=ages, within=within, names=names or None, boundaries=boundaries or None
        )
        print(f"The map is {out}.")
