import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

from lsoa_risk.io.write import rounded, write_csv, write_estimates


def printed(values, digits, path):
    write_csv(rounded(pa.table({"cut": values, "whole": values}), {"cut": digits}), path)
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@pytest.mark.parametrize("digits", [4, 8])
def test_rounding_agrees_with_pythons_own(tmp_path, digits):
    rng = np.random.default_rng(0)
    values = rng.choice([-1, 1], 2000) * 10 ** rng.uniform(-12, digits, 2000)
    text = printed(values, digits, tmp_path / "a.csv")
    assert list(map(float, text["cut"])) == [float(f"{value:.{digits}g}") for value in values]
    assert list(map(float, text["whole"])) == values.tolist()


def test_rounding_keeps_whole_digits_tiny_values_and_gaps(tmp_path):
    text = printed([123456.7, 0.0, 1.23456e-30, np.inf, None], 4, tmp_path / "a.csv")
    assert text["cut"].tolist() == ["123457", "0", "1.23456e-30", "inf", ""]


def test_parquet_loses_nothing(tmp_path):
    table = pd.DataFrame({"area": ["a", "b", "a"], "f1": [1 / 3, np.nan, 1e-300], "decile": [1, 2, 10]})
    table["slope"] = table["f1"].astype("float32")
    write_estimates(table, tmp_path / "a.parquet")
    assert_frame_equal(pd.read_parquet(tmp_path / "a.parquet"), table, check_exact=True)
