import json
from dataclasses import replace

import pytest

from lsoa_risk import InputError
from lsoa_risk.io import folders
from lsoa_risk.io.output import RECORDS

FIRST = folders.MODELS
THIRD = replace(FIRST, migrations={1: lambda old: old | {"size": 2 * old["half"]}, 2: lambda old: old | {"unit": "m"}})


def test_an_older_format_goes_through_each_migration_and_its_files_stay(tmp_path):
    with FIRST.write(tmp_path, {"half": 4}):
        pass
    stored = (tmp_path / FIRST.record).read_bytes()
    record = THIRD.open(tmp_path)
    assert (record["size"], record["unit"], record["format_version"]) == (8, "m", 1)
    assert (tmp_path / FIRST.record).read_bytes() == stored


def test_only_a_newer_format_is_called_later(tmp_path):
    with THIRD.write(tmp_path, {}):
        pass
    with pytest.raises(InputError, match="later lsoa_risk"):
        FIRST.open(tmp_path)
    (tmp_path / FIRST.record).write_text(json.dumps({"program": "lsoa_risk", "format_version": "one"}))
    with pytest.raises(InputError, match="not a models folder"):
        FIRST.open(tmp_path)


def test_every_kind_of_folder_is_known_as_the_packages_own():
    assert {kind.record for kind in vars(folders).values() if isinstance(kind, folders.FolderKind)} == set(RECORDS)
