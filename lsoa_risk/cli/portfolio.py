"""Commands for pension portfolios."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from lsoa_risk import defaults
from lsoa_risk.cli.console import job
from lsoa_risk.cli.options import (
    Columns,
    Decimal,
    Edition,
    OutFolder,
    Postcodes,
    ResultsFolder,
    Sheet,
    folder_and_file,
    pairs,
)

Date = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The day on which ages are taken; today by default.")]
ConvergeAt = Annotated[float, Option(metavar="AGE", help="The age at which every risk has faded to 1.")]
BornBy = Annotated[int | None, Option(metavar="YEAR", help="The latest year of birth, if years have two digits.")]
PensionPer = Annotated[
    str | None, Option(metavar="PERIOD", help="What the pensions cover, such as month, if it is not a year.")
]


def _yearly_rate(text: str) -> float:
    from lsoa_risk.portfolio.assumption.settings import typed_rate

    rate = typed_rate(str(text))
    if rate is None:
        raise BadParameter("write a rate as 0.015 or 1.5%. Rates by age and year go in a basis file: see --basis.")
    return rate


def score(
    out: Annotated[Path, Option(metavar="FILE", help="A .csv, .parquet or .xlsx file.")],
    results: ResultsFolder = None,
    members: Annotated[
        Path | None,
        Argument(metavar="MEMBERS", help="A table with postcodes (or LSOA codes), sexes, and ages or dates of birth."),
    ] = None,
    postcodes: Postcodes = None,
    date: Date = None,
    case: Annotated[str, Option(help="Care homes: A the area's own, B none, C the average.")] = defaults.CASE,
    converge_at: ConvergeAt = defaults.CONVERGE_AT,
    code_changes: Annotated[Path | None, Option(metavar="FILE", help="The lookup from 2011 to 2021 LSOAs.")] = None,
    born_by: BornBy = None,
    column: Columns = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    pension_per: PensionPer = None,
    edition: Edition = None,
) -> None:
    """Give each member of a pension scheme a relative risk.

    Example: lsoa-risk score members.xlsx --out scored.xlsx
    """
    from lsoa_risk.api.loading import load
    from lsoa_risk.io.members import refuse_overwriting
    from lsoa_risk.io.workbooks import check_format

    with job():
        results, members = folder_and_file(results, members, "the member file")
        check_format(out)
        refuse_overwriting(out, members, code_changes, *(postcodes or []))
        scores = load(results, edition=edition).score(
            members,
            postcodes or None,
            date=date,
            case=case,
            converge_at=converge_at,
            code_changes=code_changes,
            born_by=born_by,
            columns=pairs(column),
            sheet=sheet,
            decimal=decimal,
            pension_per=pension_per,
        )
        scores.save(out)
        print(f"{scores}\nThe scores are in {out}. Decile 1 has the highest risk.")


def value(
    out: OutFolder,
    results: ResultsFolder = None,
    scored: Annotated[
        Path | None, Argument(metavar="SCORED", help="The file that `score` wrote; or, with --basis, a member file.")
    ] = None,
    basis: Annotated[
        Path | None,
        Option(metavar="FILE", help="A basis file, for a recommendation. It replaces --rate to --projection."),
    ] = None,
    rate: Annotated[
        str | None, Option(help="Yearly interest, such as 0.04; or a table of spot rates, `term` and `rate`.")
    ] = None,
    table: Annotated[
        list[str] | None,
        Option(metavar="[SEX=]FILE", help="A base table, plain or XTbML; the national rates by default."),
    ] = None,
    table_year: Annotated[
        float | None, Option(help="The year of the table's rates; the coming one by default.")
    ] = None,
    improvement: Annotated[
        float,
        Option(
            parser=_yearly_rate,
            metavar="RATE",
            help="The yearly fall in death rates, in full at every age. It is not a long-term rate: see --basis.",
        ),
    ] = 0.0,
    escalation: Annotated[
        float, Option(parser=_yearly_rate, metavar="RATE", help="The yearly rise in pensions.")
    ] = 0.0,
    monthly: Annotated[bool, Option("--monthly", help="Pay monthly instead of yearly.")] = False,
    arrears: Annotated[bool, Option("--arrears", help="Pay in arrears instead of in advance.")] = False,
    retirement_age: Annotated[float | None, Option(help="Defer younger members' pensions to this age.")] = None,
    rebase: Annotated[
        bool, Option("--rebase", help="Scale risks to a mean of 1, which erases the scheme's level.")
    ] = False,
    projection: Annotated[
        Path | None, Option(metavar="DIR", help="A projection, for improvements and longevity risk.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="For the chance of individual deaths.")] = defaults.SEED,
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The valuation date; by default the one that was scored.")
    ] = None,
    case: Annotated[str | None, Option(help="A, B or C; by default the one that was scored.")] = None,
    converge_at: ConvergeAt = defaults.CONVERGE_AT,
    born_by: BornBy = None,
    column: Columns = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    pension_per: PensionPer = None,
    postcodes: Postcodes = None,
    edition: Edition = None,
) -> None:
    """Value a pension scheme and, with a basis, recommend its mortality assumption.

    Example: lsoa-risk value members.xlsx --basis basis.toml --out valuation
    """
    from lsoa_risk.api.loading import load
    from lsoa_risk.io.output import check_folder

    with job():
        results, scored = folder_and_file(results, scored, "the scored file")
        check_folder(out)
        valuation = load(results, edition=edition).value(
            scored,
            rate,
            basis=basis,
            table=_base_tables(table),
            table_year=table_year,
            improvement=improvement,
            escalation=escalation,
            monthly=monthly,
            advance=not arrears,
            retirement_age=retirement_age,
            rebase=rebase,
            projection=projection,
            seed=seed,
            date=date,
            case=case,
            converge_at=converge_at,
            born_by=born_by,
            columns=pairs(column),
            sheet=sheet,
            decimal=decimal,
            pension_per=pension_per,
            postcodes=postcodes or None,
        )
        valuation.save(out)
        print(f"{valuation}\nThe report, the workbook and each member's values are in {out}.")


def _base_tables(given: list[str] | None) -> list[str] | dict[str, str] | None:
    """Return the files of --table, by sex if each is written SEX=FILE. A file's own name may hold an equals sign."""
    if not given:
        return None
    by_sex = all("=" in item and not Path(item).exists() for item in given)
    return pairs(given) if by_sex else given
