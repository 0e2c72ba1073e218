import pandas as pd
import pytest

from lsoa_risk.errors import InputError
from lsoa_risk.io.postcodes import read_lookup
from tests.io.saving import save, zipped

HEADER = "pcds,doterm,lsoa01cd,lsoa11cd,lsoa21cd\n"
PARTS = {  # in order of postcode
    "AB": "AB1 0AA,199606,S01000011,S01006506,S01013490\n",
    "BT": "BT1 1AA,,95GG20S1,95GG20S1,N21000001\n",
    "CF": "CF24 2NY,,W01000001,W01001939,W01002019\n",
    "LS": "LS1 1AA,,E01000009,E01000001,E01034001\n",
    "ZE": "ZE1 0AA,,S01005500,S01013481,\n",
}
AREAS = {
    2011: ["S01006506", "95GG20S1", "W01001939", "E01000001", "S01013481"],
    2021: ["S01013490", "N21000001", "W01002019", "E01034001", ""],
}
DIRECTORY = {
    "Data/ONSPD_UK.csv": HEADER + "".join(PARTS.values()) * 5,
    "Data/ONSPD_UK.txt": "fixed width",
    "Documents/example.csv": "pcds,lsoa11\nLS1 1AA,E01000002\n",
    **{f"Data/multi_csv/ONSPD_UK_{area}.csv": HEADER + row for area, row in PARTS.items()},
}


def areas(given):
    return {year: codes.to_pylist() for year, codes in read_lookup(given).areas.items()}


@pytest.fixture
def unzipped(tmp_path):
    folder = tmp_path / "Documents/ONSPD"
    for name, text in DIRECTORY.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        save(folder / name, text)
    return folder


def test_every_form_of_the_directory_keeps_all_four_nations(tmp_path, unzipped):
    parts = unzipped / "Data/multi_csv"
    archive = save(tmp_path / "a.zip", zipped(DIRECTORY))
    for given in (archive, unzipped, str(parts), sorted(parts.iterdir()), [str(path) for path in parts.iterdir()]):
        assert areas(given) == AREAS
    assert read_lookup(unzipped).source == "ONSPD"


def test_a_change_in_a_folder_is_seen(unzipped):
    parts = unzipped / "Data/multi_csv"
    assert len(read_lookup(parts).keys) == 5
    (parts / "ONSPD_UK_AB.csv").unlink()
    assert len(read_lookup(parts).keys) == 4


def test_a_lookup_with_only_a_2021_column_keeps_older_scottish_and_irish_codes(tmp_path):
    text = "pcd7,pcds,lsoa21cd\nAB1 0AA,AB1 0AA,S01006506\nBT1 1AA,BT1 1AA,95GG20S1\nLS1 1AA,LS1 1AA,E01000001\n"
    assert areas(save(tmp_path / "nspl.csv", text)) == {2021: ["S01006506", "95GG20S1", "E01000001"]}


def test_files_with_different_headings_are_joined(tmp_path):
    first = save(tmp_path / "a.csv", "pcds,lsoa11\nLS1 1AA,E01000001\n")
    second = save(tmp_path / "b.csv", "postcode,area\nLS1 1AB,E01000002\n")
    assert areas([first, second]) == {2011: ["E01000001", "E01000002"]}


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"LSOA": "Leeds 001A", "Code": "E01000001"}, {2011: "E01000001"}),
        ({"area": "E01034001 : Leeds 001A"}, {2021: "E01034001"}),
        ({"Lower Super Output Area Code": "E01000001"}, {2011: "E01000001"}),
        ({"2011 LSOA code": "E01000001", "area": "Leeds"}, {2011: "E01000001"}),
        ({"LSOA Code": "E01000001", "LSOA21 Code": "E01034001"}, {2011: "E01000001", 2021: "E01034001"}),
        ({"area": "Z1", "Code": "E01000001"}, {2011: "Z1"}),
    ],
)
def test_the_column_of_codes_is_found(columns, expected):
    found = areas(pd.DataFrame({"pcode": ["LS1 1AA"], **columns}))
    assert found == {year: [code] for year, code in expected.items()}


def test_words_for_a_live_postcode():
    ended = ["200512", "N/A", "-", "Live"]
    table = pd.DataFrame({"postcode": [f"LS{i} 1AA" for i in range(4)], "area": "E01000001", "terminated": ended})
    assert read_lookup(table).terminated.tolist() == [True, False, False, False]


def test_what_holds_no_lookup_is_refused(tmp_path):
    with pytest.raises(InputError, match="empty"):
        read_lookup([])
    with pytest.raises(InputError, match="no table has both"):
        read_lookup(tmp_path)
    with pytest.raises(InputError, match="no table has both"):
        read_lookup(save(tmp_path / "old.csv", "pcds,lsoa01\nLS1 1AA,E01000001\n"))
    with pytest.raises(InputError, match="no such file"):
        read_lookup([tmp_path / "absent.csv"])


@pytest.mark.parametrize(
    "text",
    [
        "Post code (UK),Census LSOA (2011),Date of termination\nN1 1AA,E01000001,31/12/9999\nN2 2BB,E01000002,200512\n",
        "Unit,LSOA11,Zone,In Use?\nN1 1AA,Leeds 001A,E01000001,Yes\nN2 2BB,Leeds 001B,E01000002,No\n",
        "pcode,Small area,Status\nN1 1AA,E01000001 : Leeds 001A,live\nN2 2BB,E01000002 : Leeds 001B,terminated\n",
    ],
)
def test_columns_are_found_by_content_and_the_account_outlives_the_reading(text, tmp_path):
    path = save(tmp_path / "lookup.csv", text)
    for lookup in (read_lookup(path), read_lookup(path)):
        assert lookup.areas[2011].to_pylist() == ["E01000001", "E01000002"]
        assert lookup.terminated.tolist() == [False, True]
        assert lookup.said.accounts[0].columns["postcode"] == text.partition(",")[0]


def test_two_columns_of_undated_codes_are_named(tmp_path):
    with pytest.raises(InputError, match="'Old', 'New'"):
        read_lookup(save(tmp_path / "lookup.csv", "postcode,Old,New\nN1 1AA,E01000001,E01000002\n"))


def test_a_code_with_its_name_agrees_with_the_bare_code(tmp_path):
    bare = save(tmp_path / "a.csv", "postcode,lsoa11\nLS1 1AA,E01000001\n")
    named = save(tmp_path / "b.csv", "postcode,lsoa11\nLS1 1AA,E01000001 : Leeds 001A\n")
    assert areas([bare, named]) == {2011: ["E01000001"]}


def test_a_file_of_one_census_does_not_dispute_a_file_of_both(tmp_path):
    one = save(tmp_path / "a.csv", "postcode,lsoa11\nLS1 1AA,E01000001\nLS1 1AB,E01000002\n")
    both = save(tmp_path / "b.csv", "postcode,lsoa11,lsoa21\nLS1 1AA,E01000001,E01034001\n")
    assert areas([one, both]) == {2011: ["E01000001", "E01000002"], 2021: ["E01034001", ""]}


def test_the_account_has_each_files_headings(tmp_path, log):
    first = save(tmp_path / "a.csv", "postcode,area\nLS1 1AA,E01000001\n")
    second = save(tmp_path / "b.csv", "postcode,Code,End date\nLS2 1AA,E01000002,999912\nLS3 1AA,E01000002,200512\n")
    lookup = read_lookup([first, second])
    lookup.give_account()
    assert lookup.terminated.tolist() == [False, False, True]
    assert log.accounts[0].columns == {"postcode": "postcode", "area": "area, Code", "terminated": "End date"}
