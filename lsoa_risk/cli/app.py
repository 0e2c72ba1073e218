"""The lsoa-risk program."""

import gc
import io
import sys
from typing import Annotated

import typer

from lsoa_risk import defaults
from lsoa_risk._version import __version__
from lsoa_risk.cli import affluence, check, data, index, models, portfolio, projection, study
from lsoa_risk.cli.options import FolderAndFile

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(index.index)
app.command()(index.lookup)
app.command()(study.demo)
app.command()(study.run)
app.command()(study.validate)
app.command("map")(study.map_)
app.command()(check.check)
app.command(cls=FolderAndFile)(portfolio.score)
app.command(cls=FolderAndFile)(portfolio.value)
app.command()(models.models)
app.command()(projection.project)
app.command()(affluence.affluence)
app.add_typer(data.app, name="data")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lsoa-risk {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How mortality differs between neighbourhoods, and why.

    Example: lsoa-risk index --out britain
    """


def main() -> None:
    gc.set_threshold(defaults.NEW_OBJECTS_BEFORE_COLLECTING)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack some of the letters in users' text
    app(prog_name="lsoa-risk")
