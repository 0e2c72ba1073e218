"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lsoa_risk.errors import InputError

StudyFile = Annotated[Path, Argument(metavar="STUDY.toml", help="The study file.")]
ResultsFolder = Annotated[Path, Argument(metavar="DIR", help="A results folder.")]
OutFolder = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write.")]
NoReport = Annotated[bool, Option("--no-report", help="Do not write report.html.")]
Columns = Annotated[list[str] | None, Option(metavar="NAME=HEADING", help="A column's heading, if it is unusual.")]
Sheet = Annotated[str | None, Option(help="A workbook's sheet, or a pattern such as 'EW*'.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="The decimal mark, . or , if the file does not show it.")]


def pairs(items: list[str] | None) -> dict[str, str]:
    for item in items or []:
        if "=" not in item:
            raise InputError(f"'{item}' must be written NAME=VALUE.")
    return {name.strip(): value for name, value in (item.split("=", 1) for item in items or [])}
