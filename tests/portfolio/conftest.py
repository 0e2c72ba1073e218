import pandas as pd
import pytest

import lsoa_risk


@pytest.fixture(scope="session")
def results(demo):
    return lsoa_risk.load(demo / "results")


@pytest.fixture
def lookup():
    rows = [
        ("SW1A 2AA", "SIM00001", ""),
        ("CF242NY", "W01000001", ""),
        ("AL1  1AA", "SIM00002", "199405"),
        ("N1 1AA", "", ""),
    ]
    return pd.DataFrame(rows, columns=["pcds", "lsoa11", "doterm"])
