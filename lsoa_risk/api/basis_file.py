"""Open a basis, which is a TOML file or the same as a mapping, and write the copy that goes with the results."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import tomli_w
from pydantic import ValidationError

from lsoa_risk import log
from lsoa_risk.errors import InputError
from lsoa_risk.io.output import sha256
from lsoa_risk.io.source import FileName
from lsoa_risk.io.toml import explain, read_toml
from lsoa_risk.io.write import write_csv
from lsoa_risk.portfolio.assumption.plan import Plan
from lsoa_risk.portfolio.assumption.settings import Settings

GivenBasis = FileName | Mapping[str, Any]
Input: TypeAlias = Path | pd.DataFrame

COPY = "basis.toml"
_HEADING = "# The basis of this valuation, with every default filled in, and the SHA-256 of each file that was read.\n"


@dataclass(frozen=True, kw_only=True)
class BasisFile:
    """A checked basis, whose tables have not been read."""

    name: str  # for messages
    folder: Path  # from which its files' names start
    settings: Settings

    def input(self, file: str | pd.DataFrame) -> Input:
        """Return a table that the basis names, as the readers take it."""
        return file if isinstance(file, pd.DataFrame) else self.folder / Path(file).expanduser()


def open_basis(given: GivenBasis) -> BasisFile:
    """Return the checked basis. A mapping's files are named from the working folder."""
    if not isinstance(given, Mapping):
        path = Path(given)
        return BasisFile(name=path.name, folder=path.parent, settings=read_toml(path, Settings, "basis file"))
    try:
        return BasisFile(name="The basis", folder=Path(), settings=Settings.model_validate(dict(given)))
    except ValidationError as error:
        raise InputError(f"The basis: {explain(error, Settings)}") from None


@dataclass(frozen=True)
class Copy:
    """A basis with its defaults filled in, from which the same valuation can be run again."""

    content: dict[str, Any]  # each file in it is an absolute Path, or a DataFrame

    def write(self, place: Path, out: Path) -> None:
        """Write it into `place`, naming files as they will be seen from `out`. A DataFrame is written beside it."""
        frames: list[pd.DataFrame] = []

        def as_toml(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: as_toml(inner) for key, inner in value.items()}
            if isinstance(value, pd.DataFrame):
                if not any(value is frame for frame in frames):
                    frames.append(value)
                return _frame_name([value is frame for frame in frames].index(True))
            return _seen_from(out, value) if isinstance(value, Path) else value

        (place / COPY).write_text(_HEADING + tomli_w.dumps(as_toml(self.content)), encoding="utf-8")
        for number, frame in enumerate(frames):
            write_csv(frame.rename(columns=str), place / _frame_name(number))


def _frame_name(number: int) -> str:
    return f"basis_table_{number + 1}.csv"


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another of Windows' drives
        return path.as_posix()


def filled_in(file: BasisFile, plan: Plan, case: str, converge_at: float, members: Input) -> Copy:
    """Return the copy. If the basis was itself a copy, warn of any file that has changed since."""
    content = _without_blanks(file.settings.model_dump())
    content = {"date": plan.basis.date, **content}
    content["rating"] = content.get("rating", {}) | {"case": case, "converge_at": converge_at}
    if plan.window is not None:
        content["experience"]["end"] = plan.window.last_day
    if plan.convergence is not None:
        content["improvements"]["start"] = plan.convergence.start

    inputs = [members]
    for table, key in _places_of_files(content):
        named = file.input(table[key])
        table[key] = named.resolve() if isinstance(named, Path) else named
        inputs.append(named)
    content["hashes"] = _hashes(inputs)
    for name, earlier in file.settings.hashes.items():
        if content["hashes"].get(name, earlier) != earlier:
            log.warn(f"{name} has changed since {file.name} was written, so the results may differ from those then.")
    return Copy(content)


def _without_blanks(table: dict[str, Any]) -> dict[str, Any]:
    """TOML has no None. An empty table goes too, unless it stands for a column of pensions."""
    kept = {}
    for key, value in table.items():
        if key == "pensions" and value:
            kept[key] = {heading: _without_blanks(tranche) for heading, tranche in value.items()}
        elif isinstance(value, dict):
            if inner := _without_blanks(value):
                kept[key] = inner
        elif value is not None:
            kept[key] = value
    return kept


def _places_of_files(content: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield each table that names a file, with the key that does."""
    if isinstance(content["interest"], str):
        yield content, "interest"
    for by_sex in content.get("tables", {}).values():
        for table in by_sex.values():
            yield table, "file"
    if "file" in content.get("improvements", {}):
        yield content["improvements"], "file"


def _hashes(inputs: list[Input]) -> dict[str, str]:
    """Return each file's by its name, with a number after the name of another file that shares it."""
    hashes: dict[str, str] = {}
    for path in dict.fromkeys(given.resolve() for given in inputs if isinstance(given, Path)):
        name = path.name if path.name not in hashes else f"{path.name} ({len(hashes) + 1})"
        hashes[name] = sha256(path)
    return hashes
