import shutil
import warnings

import pytest

import lsoa_risk
from tests.release import examples


@pytest.fixture
def kept(tmp_path, monkeypatch):
    """A copy of the stored examples, as the working folder. They are so small that they draw warnings."""
    folder = shutil.copytree(examples.STORED, tmp_path / "kept")
    monkeypatch.chdir(folder)
    with warnings.catch_warnings(action="ignore", category=lsoa_risk.LsoaRiskWarning):
        yield folder
