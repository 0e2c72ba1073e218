import pandas as pd
import pytest

from lsoa_risk import InputError, affluence_groups

# In 2001, from 2000's figures: 9 has 150, 10 has 150, 11 has 100 and 12 has 400. Their fortunes then reverse.
RECORDS = pd.DataFrame(
    [
        *[(9, 2000, 65, 10, 0, 0), (10, 2000, 65, 0, 150, 0), (11, 2000, 65, 0, 100, 0), (12, 2000, 65, 20, 100, 0)],
        *[
            (9, 2001, 66, 0, 900, 0),
            (10, 2001, 66, 0, 1, 0),
            (11, 2001, 66, 0, 800, 0),
            (12, 2001, 66, 0, 0, 1),
            (13, 2001, 66, 0, 850, 0),
        ],
        *[(9, 2002, 67, 0, 0, 1), (10, 2002, 67, 0, 0, 0), (11, 2002, 67, 0, 0, 0), (13, 2002, 67, 0, 0, 0)],
    ],
    columns=["id", "year", "age", "income", "wealth", "died"],
)


def test_a_hand_worked_example(cli, tmp_path):
    """The tie puts 9 in group 1 and 10 in group 2, where they stay. 13 is first ranked at 67, third of four."""
    RECORDS[::-1].to_csv(tmp_path / "r.csv", index=False)
    assert "left out 5 rows" in cli("affluence", tmp_path / "r.csv", "--groups", 2, "--out", tmp_path / "t.csv")
    assert pd.read_csv(tmp_path / "t.csv").iloc[:, 1:].to_numpy().tolist() == [
        [1, 2001, 66, 0, 2],
        [1, 2002, 67, 1, 1.5],
        [2, 2001, 66, 1, 1.5],
        [2, 2002, 67, 0, 2],
    ]
    assert pd.read_csv(tmp_path / "t_boundaries.csv")[["least", "greatest"]].to_numpy().tolist() == [
        [100, 150],
        [150, 400],
        [850, 850],
    ]
    assert affluence_groups(RECORDS, groups=2, lockdown=None).table["deaths"].tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((9, 2001, 66, 0, 0, 0), "rows 4 and 13: the same person"),
        ((12, 2002, 67, 0, 0, 0), "after the person's death"),
        ((10, 2003, 70, 0, 0, 0), "age"),
        ((14, 2003, 70, None, 0, 0), "row 13, column 'income'"),
    ],
)
def test_contradictions_are_refused(row, message):
    with pytest.raises(InputError, match=message):
        affluence_groups(pd.DataFrame([*RECORDS.to_numpy().tolist(), row], columns=RECORDS.columns))


def test_income_is_not_needed_in_the_year_of_death():
    blank = RECORDS.assign(income=RECORDS["income"].mask(RECORDS["died"] == 1))
    assert affluence_groups(blank, groups=2).table.equals(affluence_groups(RECORDS, groups=2).table)
