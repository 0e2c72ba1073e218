"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyFile = Annotated[Path, Argument(metavar="STUDY.toml", help="The study file.")]
ResultsFolder = Annotated[Path, Argument(metavar="DIR", help="A results folder.")]
OutFolder = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write.")]
