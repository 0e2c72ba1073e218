"""Commands that get England's data and make a study of it."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from lsoa_risk.cli.console import job
from lsoa_risk.defaults import DATA_FOLDER

DOWNLOAD_FAILED = 1  # an exit status
Manifest = Annotated[Path | None, Option(metavar="FILE", help="Another list of sources than the package's own.")]

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Get England's data.\n\nExample: lsoa-risk data list"
)


@app.command("list")
def list_(manifest: Manifest = None) -> None:
    """Show each source, its licence, and where to find it.

    Example: lsoa-risk data list
    """
    from lsoa_risk.sources.manifest import read_manifest

    with job():
        for entry in read_manifest(manifest):
            need = "needed" if entry.needed else "optional"
            print(f"{entry.name} ({need}; {entry.ways_to_get})")
            print(f"  {entry.title}")
            print(f"  {entry.publisher}; {entry.licence}")
            print(f"  {entry.page}")


@app.command()
def fetch(
    names: Annotated[list[str] | None, Argument(help="Sources from `data list`; by default the needed ones.")] = None,
    out: Annotated[Path, Option("--out", "--folder", metavar="DIR", help="Where the files go.")] = DATA_FOLDER,
    manifest: Manifest = None,
) -> None:
    """Download the sources that are not in the folder yet. Exits with 1 if any download failed.

    `data fetch postcodes` gets ONS's postcode directory (250 MB) and indexes it, once, for `score` and `lookup`.

    Example: lsoa-risk data fetch centroids rural-urban
    """
    from lsoa_risk.api.sources import fetch_data

    with job():
        outcomes = fetch_data(out, names or [], manifest=manifest)
    for outcome in outcomes.itertuples():
        print(f"{outcome.name}: {outcome.status}. {outcome.advice}".strip())
    if "failed" in set(outcomes.get("status", [])):
        raise typer.Exit(DOWNLOAD_FAILED)


@app.command()
def build(
    folder: Annotated[Path, Argument(help="The folder of downloads.")] = DATA_FOLDER,
    out: Annotated[Path | None, Option(metavar="DIR", help="By default, the folder's subfolder `study`.")] = None,
) -> None:
    """Make the areas table and a study file from whatever is in the folder, and say what is missing.

    Example: lsoa-risk data build downloads
    """
    from lsoa_risk.api.sources import build_study

    with job():
        built = build_study(folder, out)
    print(built)
