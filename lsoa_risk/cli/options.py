"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

from lsoa_risk.errors import InputError

StudyFile = Annotated[Path, Argument(metavar="STUDY.toml", help="The study file.")]
ResultsFolder = Annotated[Path | None, Argument(metavar="DIR", help="A results folder; else the built-in index.")]
Edition = Annotated[str | None, Option(help="An edition of the built-in index; the latest by default.")]
Postcodes = Annotated[
    list[Path] | None,
    Option(metavar="LOOKUP", help="ONSPD, NSPL or the like: a file, a zip or a folder. By default, the fetched one."),
]
OutFolder = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write.")]
NoReport = Annotated[bool, Option("--no-report", help="Do not write report.html.")]
Columns = Annotated[list[str] | None, Option(metavar="NAME=HEADING", help="A column's heading, if it is unusual.")]
Sheet = Annotated[str | None, Option(help="A workbook's sheet, or a pattern such as 'EW*'.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="The decimal mark, . or , if the file does not show it.")]

# Of `models` and `project`
Tables = Annotated[
    list[Path], Argument(metavar="TABLE", help="Deaths and exposures, in one file or several; or a results folder.")
]
Sex = Annotated[str | None, Option(help="By default, each in turn.")]
Ages = Annotated[str | None, Option(help="Such as 40-89; by default all, but for an open group such as 90+.")]
Years = Annotated[str | None, Option(help="Such as 2001-2017; by default every year.")]
Exclude = Annotated[
    list[str] | None, Option(metavar="CELLS", help="Such as year=2020-2021 or group=3,year=2005,age=88.")
]
Clip = Annotated[int, Option(min=0, help="Cohorts to leave out at each end.")]
Iterations = Annotated[int, Option(min=1, help="After which a fit is marked as not converged.")]


class FolderAndFile(TyperCommand):
    """A command that takes `[DIR] FILE`. The parser knows both as optional, but its usage line should not say so."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        *others, file = super().collect_usage_pieces(ctx)
        return [*others, file.strip("[]")]


def folder_and_file(first: Path | None, second: Path | None, what: str) -> tuple[Path | None, Path]:
    """Sort out `[DIR] FILE`, where a lone argument is the file."""
    if first and second:
        return first, second
    if first is None or first.is_dir():
        raise InputError(f"Name {what}{f' after the folder {first}' if first else ''}.")
    return None, first


def pairs(items: list[str] | None) -> dict[str, str]:
    for item in items or []:
        if "=" not in item:
            raise InputError(f"'{item}' must be written NAME=VALUE.")
    return {name.strip(): value for name, value in (item.split("=", 1) for item in items or [])}
