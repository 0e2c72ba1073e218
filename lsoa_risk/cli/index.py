"""Commands for the built-in index."""

from typing import Annotated

from typer import Argument, Option

from lsoa_risk import defaults
from lsoa_risk.cli.console import job
from lsoa_risk.cli.options import Edition, OutFolder, Postcodes


def index(out: OutFolder = defaults.INDEX_FOLDER, edition: Edition = None) -> None:
    """Write the built-in index of Great Britain as a results folder, with its map and report. Needs no data or network.

    Example: lsoa-risk index --out britain
    """
    from lsoa_risk.api.index import save_index
    from lsoa_risk.report.words import index_written

    with job():
        results = save_index(out, edition=edition)
        print(index_written(results.title, results.record["index"]["areas"], results.tables, out))


def lookup(
    places: Annotated[list[str], Argument(metavar="PLACE", help="Codes of LSOAs or data zones, or postcodes.")],
    sex: Annotated[str | None, Option(help="Only this sex.")] = None,
    age: Annotated[int | None, Option(help="Also give the risk and the life expectancy at this age.")] = None,
    postcodes: Postcodes = None,
    edition: Edition = None,
) -> None:
    """Show a neighbourhood's risk by age, its decile and its life expectancy, from the built-in index.

    Example: lsoa-risk lookup E01012681 --sex female --age 70
    """
    from lsoa_risk.api.loading import load
    from lsoa_risk.data.postcodes import rejoined
    from lsoa_risk.report.words import looked_up

    with job():
        results = load(edition=edition)
        rows = results.lookup(rejoined(places), postcodes or None, sex=sex, age=age)
        print(looked_up(rows, results.title, results.record["index"]["base_years"]))
