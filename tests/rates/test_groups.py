import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsoa_risk import InputError, assign_groups, read_table


@given(st.lists(st.integers(0, 30), min_size=1, max_size=200), st.sampled_from([3, 10, 100]))
def test_groups_follow_the_rank_rule(values, groups):
    table = pd.DataFrame({"x": values})
    rank = table["x"].rank(ascending=False, method="min")
    assert (assign_groups(table, "x", groups) == np.ceil(groups * rank / len(values))).all()


def test_equal_population_groups():
    table = pd.DataFrame({"x": [5, 4, 3, 3, 1], "people": [50, 10, 10, 10, 20]})
    assert assign_groups(table, "x", 2, population="people").tolist() == [1, 2, 2, 2, 2]
    assert assign_groups(table, "x", 2, population="people", ascending=True).tolist() == [2, 1, 1, 1, 1]


def test_several_strata_at_once_are_refused():
    with pytest.raises(InputError, match="one sex and age band"):
        assign_groups(pd.DataFrame({"area": ["A", "A"], "f1_no_care": [1, 2]}))


@pytest.mark.parametrize("pattern", ["File_1_*", "File_3_*"])
def test_published_deciles_come_back_from_their_ranks(published, pattern):
    table = read_table(next(published.glob(pattern)))
    assert len(table) == 32_844
    for rank, decile in zip(table.columns[4::2], table.columns[5::2], strict=True):
        assert (assign_groups(table, rank, ascending=True) == table[decile]).all()
