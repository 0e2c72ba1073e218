"""The command line: arguments in, messages out."""

from lsoa_risk.cli.app import main

__all__ = ["main"]
