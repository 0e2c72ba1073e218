import pandas as pd
import pytest

from lsoa_risk import InputError, affluence_groups

# In 2001, from 2000's figures: 9 has 150, 10 has 150, 11 has 100 and 12 has 400. Their fortunes then reverse.
RECORDS = pd.DataFrame(
    [
        (9, 2000, 65, 10, 0, 0),
        (10, 2000, 65, 0, 150, 0),
        (11, 2000, 65, 0, 100, 0),
        (12, 2000, 65, 20, 100, 0),
        (9, 2001, 66, 0, 900, 0),
        (10, 2001, 66, 0, 1, 0),
        (11, 2001, 66, 0, 800, 0),
        (12, 2001, 66, 0, 0, 1),
        (13, 2001, 66, 0, 850, 0),
        (9, 2002, 67, 0, 0, 1),
        (10, 2002, 67, 0, 0, 0),
        (11, 2002, 67, 0, 0, 0),
        (13, 2002, 67, 0, 0, 0),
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


def test_a_second_file_is_not_passed_over(tmp_path):
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    RECORDS[:9].to_csv(files[0], index=False)
    RECORDS[9:].to_csv(files[1], index=False)
    with pytest.raises(InputError, match="must be one table"):
        affluence_groups(files)


@pytest.mark.parametrize("name", ["groups.csv", "groups_boundaries.csv"])
def test_neither_output_overwrites_the_records(cli, tmp_path, name):
    records = tmp_path / name
    RECORDS.to_csv(records, index=False)
    assert f"{name} is one of the inputs" in cli("affluence", records, "--out", tmp_path / "groups.csv", status=2)
    assert list(tmp_path.iterdir()) == [records]
    assert pd.read_csv(records).equals(RECORDS)


def test_an_output_with_no_name_is_refused(cli, tmp_path):
    RECORDS.to_csv(tmp_path / "r.csv", index=False)
    assert ".csv" in cli("affluence", tmp_path / "r.csv", "--out", ".", status=2)


@pytest.fixture
def range_in_2001(cli, tmp_path):
    """Run the command with one group, and return the least and greatest affluence that it ranked in 2001."""

    def run(file, *flags):
        cli("affluence", file, "--groups", 1, "--out", tmp_path / "t.csv", *flags)
        return pd.read_csv(tmp_path / "t_boundaries.csv").loc[0, ["least", "greatest"]].tolist()

    return run


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], [100, 400]),
        (["--income-weight", 2], [20, 150]),
        (["--wealth-weight", 0], [0, 300]),
        (["--column", "wealth=savings"], [7, 307]),
    ],
)
def test_flags_say_what_affluence_is(range_in_2001, tmp_path, flags, expected):
    RECORDS.assign(savings=7).to_csv(tmp_path / "r.csv", index=False)
    assert range_in_2001(tmp_path / "r.csv", *flags) == expected


def test_sheet_chooses_a_sheet(range_in_2001, tmp_path):
    with pd.ExcelWriter(tmp_path / "r.xlsx") as book:
        RECORDS.to_excel(book, sheet_name="first", index=False)
        RECORDS.assign(wealth=7).to_excel(book, sheet_name="second", index=False)
    assert range_in_2001(tmp_path / "r.xlsx", "--sheet", "second") == [7, 307]


@pytest.mark.parametrize(("mark", "wealth"), [(".", 1500), (",", 1.5)])
def test_decimal_settles_what_a_comma_means(range_in_2001, tmp_path, mark, wealth):
    RECORDS.assign(income=0, wealth="1,500").to_csv(tmp_path / "r.csv", sep="\t", index=False)
    assert range_in_2001(tmp_path / "r.csv", "--decimal", mark) == [wealth, wealth]


@pytest.mark.parametrize(("lockdown", "group"), [(67, 1), (68, 2), (0, 2)])
def test_lockdown_decides_whether_a_change_of_fortune_counts(cli, tmp_path, lockdown, group):
    """Person 9, poor at 65 and rich at 66, is the only one to die at 67."""
    RECORDS.to_csv(tmp_path / "r.csv", index=False)
    cli("affluence", tmp_path / "r.csv", "--groups", 2, "--lockdown", lockdown, "--out", tmp_path / "t.csv")
    assert pd.read_csv(tmp_path / "t.csv").query("age == 67 and deaths == 1")["group"].tolist() == [group]
