"""Headings on several rows, footnote marks, and a last row of totals."""

import io

import openpyxl
import pytest

from lsoa_risk import InputError, read_mortality, read_table
from lsoa_risk.io.headings import find, is_known, plain
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.footnotes import without_footnotes
from tests.io.saving import as_text, as_workbook, save

OF_MEMBERS = {"postcode", "dateofbirth", "dob", "pension", "annualpension", "qx", "mx"}
MEMBERS = "1|LS1 0AA|F|1942-12-22|4747.68\n2|LS1 5AG|M|1943-08-25|12886.5\n3|LS2 0AA|M|1950-01-02|5508"
COUNTS = "E01000001|2017|35|50|18|35\nE01000002|2017|47|80|25|51"
RATES = "60|0.01|0.011|0.007|0.008\n61|0.012|0.013|0.008|0.009"


def rows_of(text):
    return [line.split("|") for line in text.split("\n")]


def opened(path):
    return Source([path]).open(path, lambda heading: is_known(heading) or plain(heading) in OF_MEMBERS)[0]


STACKED = [
    ("No|Postcode|Sex|DOB|Pension\n--|-----|||£", MEMBERS, "No|Postcode|Sex|DOB|Pension £"),
    (
        "Member|Post||Date of|Annual\nNo|Code|Sex|Birth|Pension",
        MEMBERS,
        "Member No|Post Code|Sex|Date of Birth|Annual Pension",
    ),
    ("||||Monthly\nNo|Postcode|Sex|DOB|Pension", MEMBERS, "No|Postcode|Sex|DOB|Monthly Pension"),
    ("No|Postcode|Sex|DOB|Pension\n||M/F|date|£ per week", MEMBERS, "No|Postcode|Sex|DOB|Pension £ per week"),
    (
        "Area|Year|Males||Females|\n||60-69|70-79|60-69|70-79",
        COUNTS,
        "Area|Year|Males 60-69|Males 70-79|Females 60-69|Females 70-79",
    ),
    ("Area|Year|Males||Females|\n||60|61|60|61", COUNTS, "Area|Year|Males 60|Males 61|Females 60|Females 61"),
    ("||60||61|\nArea|Year|M|F|M|F", COUNTS, "Area|Year|60 M|60 F|61 M|61 F"),
    ("Area|Year|Deaths||Population|\n||M|F|M|F", COUNTS, "Area|Year|Deaths M|Deaths F|Population M|Population F"),
    ("|2017||2018|\nAge|M|F|M|F", RATES, "Age|2017 M|2017 F|2018 M|2018 F"),
    ("Age|Males||Females|\nx|qx|mx|qx|mx", RATES, "Age|Males qx|Males mx|Females qx|Females mx"),
    ("||Males||Females\nAge|qx|mx|qx|mx", RATES, "Age|Males qx|Males mx|Females qx|Females mx"),  # set to the right
    ("Age|Pension|||Lump\n|Pre 97|Post 97|Total|", RATES, "Age|Pension Pre 97|Pension Post 97|Pension Total|Lump"),
    (
        "area|year|deaths|population|a|b\ncode|year|number|(000s)|%|",
        COUNTS,
        "area code|year|deaths|population (000s)|a %|b",
    ),
]


@pytest.mark.parametrize(("top", "body", "headings"), STACKED)
def test_the_rows_of_a_heading_are_joined(tmp_path, top, body, headings):
    sheet = opened(save(tmp_path / "t.csv", as_text(rows_of(f"A title\n\n{top}\n{body}"))))
    assert sheet.headings == headings.split("|")
    assert list(sheet.heading_rows) == [3, 4]
    assert sheet.sample == rows_of(body)


def test_three_rows_are_joined(tmp_path):
    top = "|2017||||2018|||\n|M||F||M||F|\narea|0|1|0|1|0|1|0|1"
    sheet = opened(save(tmp_path / "t.csv", as_text(rows_of(top + "\nE01000001|5|6|7|8|9|3|2|4" * 2))))
    assert sheet.headings[1:] == [f"{year} {sex} {age}" for year in (2017, 2018) for sex in "MF" for age in "01"]


def test_a_merged_cell_reaches_as_far_as_it_was_merged(tmp_path):
    book = openpyxl.Workbook()
    for row in [["", "Monthly"], ["Postcode", "Bonus", "Pension", "Age"], ["LS1 0AA", 1, 400, 70]]:
        book.active.append(row)
    book.active.merge_cells("B1:C1")
    data = io.BytesIO()
    book.save(data)
    assert opened(save(tmp_path / "t", data.getvalue())).headings[2:] == ["Monthly Pension", "Age"]


@pytest.mark.parametrize(
    "above",
    ["Scheme:|ABC|||", "Members in payment||||", "V1|V2|V3|V4|V5", "Valued at|2024-01-01|||", "|Personal details|||"],
)
def test_a_title_is_no_part_of_the_headings(tmp_path, above):
    sheet = opened(save(tmp_path / "t.csv", as_text(rows_of(f"{above}\nNo|Postcode|Sex|DOB|Pension\n{MEMBERS}"))))
    assert sheet.headings == ["No", "Postcode", "Sex", "DOB", "Pension"]


@pytest.mark.parametrize(
    "first", ["A1|unknown|F|unknown|TBC", "x||||", "A|||n/a|1,200 per month", "A|LS9 9ZZ||date|number"]
)
def test_a_poor_first_member_is_not_taken_for_headings(tmp_path, first):
    sheet = opened(save(tmp_path / "t.csv", as_text(rows_of(f"No|Postcode|Sex|DOB|Pension\n{first}\n{MEMBERS}"))))
    assert sheet.sample[0] == first.split("|")


def test_footnote_marks_come_off():
    marked = ["2018 [note 1]", "2018p", "2018*", "2018¹", "2018 (r)", "2018(1)", "2018 (provisional)", "2018 [1,2]†"]
    assert [without_footnotes([heading]) for heading in marked] == [["2018"]] * len(marked)
    kept = ["Address [1]", "Address [2]", "Area km²", "q(1)", "Population [000s]", "90+", "Rate [m]", "*", "2018 pop"]
    assert without_footnotes(kept) == kept


def test_a_marked_heading_can_be_named_as_it_was_written(tmp_path):
    path = save(tmp_path / "t.csv", "area,Count [note 2]\nA,1\n")
    assert find(opened(path), "deaths", {"deaths": "Count [note 2]"}) == 1
    assert list(read_table(path)) == ["area", "Count [note 2]"]


GROUPS = [["sex", "year", "age", "deaths", "exposure"], *(["M", 2019, age, age, 5000] for age in (70, 71, 72))]


@pytest.mark.parametrize("label", ["Total", "GRAND TOTAL", "Column Total", "Total (3 rows)"])
@pytest.mark.parametrize("saved", [as_text, lambda rows: as_workbook({"Data": rows})])
def test_a_last_row_of_totals_is_left_out(tmp_path, label, saved):
    path = save(tmp_path / "t", saved([*GROUPS, [], [label, "", 213, 213, 15000], [], ["Source: made up"]]))
    assert read_mortality(path)["deaths"].tolist() == [70, 71, 72]
    assert len(read_table(path)) == 4


def test_total_as_one_of_a_columns_labels_stays(tmp_path):
    sheet = opened(save(tmp_path / "t.csv", as_text([*GROUPS, *(["Total", *row[1:]] for row in GROUPS[1:])])))
    assert len(sheet.frame({"sex": 0}, {})) == 6


@pytest.mark.parametrize("row", ["Ann Lee,LS1 0AA,F,1950-03-04", "Ann Lee,nowhere,F,04/03/1950", "Ann Lee,?,F,70"])
def test_a_file_without_headings_is_never_quoted(tmp_path, row):
    with pytest.raises(InputError) as refusal:
        read_mortality(save(tmp_path / "t.csv", f"{row}\nBob Ray,LS2 0AA,F,71\n"))
    assert "Ann" not in str(refusal.value)
