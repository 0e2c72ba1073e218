import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from lsoa_risk.data.geography import is_2021_code
from lsoa_risk.data.labels import natural_order, parse_age, parse_group, parse_sex, parse_sex_and_age, parse_year
from lsoa_risk.data.spans import Span, coarsen, gaps

AGES = {
    "67": ["67", 67, 67.0, " Aged 67 years "],
    "65-69": ["65-69", "65 \u2013 69", "Age 65 to 69"],
    "1-4": ["01-04", "2024-04-01", "01-Apr", "Jan-04"],
    "0": ["<1", "under 1"],
    "5-9": ["05 to 09", "05-Sep", "9-May", "05/09/2023", "2023-09-05 00:00:00"],
    "10-14": ["Oct-14", "2014-10-01", "14-Oct", "01/10/2014"],
    "90+": ["90+", "90 and over", "90plus", "over 90"],
    "all": ["All Ages"],
    "None": ["", "69-65", "200", "2023-07-15", "sixty", "-1", "65.5", "<0"],
}


@pytest.mark.parametrize(("meant", "written"), AGES.items())
def test_ages(meant, written):
    assert {str(parse_age(text)) for text in written} == {meant}


def test_other_labels():
    assert [parse_sex(text) for text in ("M", "men", 1.0, " WOMEN", "2", "x")] == ["male"] * 3 + ["female"] * 2 + [None]
    headings = {
        "m00": "male 0",
        "F90": "female 90",
        "M1_4": "male 1-4",
        "m90plus": "male 90+",
        "Males over 85": "male 85+",
    }
    assert {text: " ".join(map(str, parse_sex_and_age(text))) for text in headings} == headings
    assert [str(parse_year(text)) for text in ("mid_2013", "2013-15", "2013 to 2015", "13")] == [
        "2013",
        "2013-2015",
        "2013-2015",
        "None",
    ]
    assert sorted(map(parse_group, ["10 least deprived", "9", "1 most deprived"]), key=natural_order) == [
        "1",
        "9",
        "10",
    ]
    assert [is_2021_code(code) for code in ("E01034392", "E01033768", "E06034392", "E01x")] == [
        True,
        False,
        False,
        False,
    ]


PIECES = [*"0123456789-+<_ ./", "to", "m", "f", "May", "over", "mid", "20", "19", "2013", "130", "\u00b2", "\u0663"]


@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=6).map("".join))
@example("65-69")
@example("90+")
@example("mid_2013-15")
def test_parsers_take_any_text(text):
    for parse in (parse_age, parse_year):
        span = parse(text)
        if span is not None:
            assert span.low <= span.high
            assert parse(str(span)) == span
    parse_sex_and_age(text)
    natural_order(parse_group(text))


@given(
    st.lists(st.tuples(st.integers(0, 30), st.integers(0, 6)).map(lambda pair: Span(pair[0], sum(pair))), max_size=8)
)
def test_spans_agree_with_sets(spans):
    def members(*parts):
        return sorted(age for span in parts for age in range(span.low, span.high + 1))

    groups = coarsen(spans)
    assert members(*set(groups.values())) == sorted(set(members(*spans)))
    assert all(group.holds(span) for span, group in groups.items())
    assert members(*gaps(Span(5, 25), spans)) == sorted(set(range(5, 26)) - set(members(*spans)))
