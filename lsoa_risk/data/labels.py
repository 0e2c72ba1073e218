"""Sexes, ages, years and groups, as people and publishers write them.

Each parser returns None for text that it does not understand, and the caller says where that text stood.
"""

import re
import unicodedata

from lsoa_risk.data.spans import ALL, OPEN, Span

MALE = "male"
FEMALE = "female"
PERSONS = "persons"
SEXES = (MALE, FEMALE, PERSONS)
OLDEST = 130
USUAL_TOPS = (85, 90, 95, 100, 105, 110)  # publishers may head an open age group with its first age alone

_SEX_WORDS = {
    MALE: ("m", "male", "males", "men", "man", "1"),
    FEMALE: ("f", "female", "females", "women", "woman", "2"),
    PERSONS: ("p", "persons", "person", "people", "all", "both", "total", "all persons", "all people", "both sexes"),
}
_SEX_OF = {word: sex for sex, words in _SEX_WORDS.items() for word in words}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")

# Patterns for text that has been through `tidy`.
_AGE = "([0-9]{1,3})"
_AGE_WORDS = re.compile(r"aged?s?|years?|yrs?|old\b|_")
_AGE_RANGE = re.compile(rf"{_AGE}(?: ?(?:-|to| ) ?{_AGE})?")
_AGE_UP_TO = re.compile(rf"\[{_AGE}, ?{_AGE}\)|{_AGE} ?(?:-|to|and) ?(?:<|under) ?{_AGE}")  # the first is R's
_AGE_UNDER = re.compile(rf"(?:<|under|less than) ?{_AGE}")
_AGE_AND_OVER = re.compile(rf"{_AGE} ?(?:\+|plus|(?:and|or|&) ?(?:over|above|older|more))|(?:over|>=) ?{_AGE}")
_DATE = re.compile(r"([0-9]{1,4})[-/. ]([0-9]{1,2})(?:[-/. ]([0-9]{2,4}))?(?:[ t]00:00(?::00)?)?")
_SEX_THEN_AGE = re.compile(r"(females?|males?|women|men|persons|[mf])(?![a-z])[ _:,.-]*(.+)")
_CODE_THEN_SEX = re.compile(r"[0-9] ?[-:=. ] ?((?:fe)?males?|persons)")
_YEAR = "(?:1[7-9]|2[01])[0-9]{2}"
_MID = "(?:mid[ _-]?)?"
_YEARS = re.compile(rf"{_MID}(?P<first>{_YEAR})(?: ?(?:-|to) ?{_MID}(?:(?P<last>{_YEAR})|(?P<short>[0-9]{{2}})))?")
_NUMBERED_GROUP = re.compile(r"(?:decile|quintile|group)? ?([0-9]{1,6})(?:[ (:-]+(?:most|least|highest|lowest)\b.*)?")
_TOTAL = re.compile(
    r"(?:.+[ :-])?(?:sub-?)?totals?|(?:sub-?)?totals?[ :(-].*|sum|overall|combined|\(all\)|"
    r"all(?: (?:areas|[lm]soas|years|groups|deciles|quintiles|regions|bands|lives|members|persons|people|categories))?"
)
# No label is a number with a mark joined on, but NFKC would make 2018¹ into 20181.
_FOOTNOTE = re.compile(
    r"(?<=\S) ?(?:\[(?:note ?[0-9]+|[0-9a-z]{1,2})\]|\((?:note ?[0-9]+|[pr])\)|[*†‡¹²³⁰⁴-⁹]+)$", re.I
)
_AFTER_YEAR = re.compile(r"(?<=[0-9]{4}) ?(?:[pr]|\(?provisional\)?|\(?revised\)?)$")


def tidy(value: object) -> str:
    """Return text in lower case, with plain dashes and single spaces. A whole number loses its '.0'."""
    text = unicodedata.normalize("NFKC", str(value)).translate(_DASHES)
    text = " ".join(text.lower().split())
    return re.sub(r"^([0-9]+)[.,]0{1,2}$", r"\1", text)


def _unmarked(value: object) -> str:
    """Return tidy text without a footnote's mark at its end."""
    return tidy(_FOOTNOTE.sub("", str(value).strip()))


def names_total(value: object) -> bool:
    """Return whether a label stands for the sum of others: `Total`, `Column Total`, `E01000001 Total`, `All groups`."""
    return _TOTAL.fullmatch(_unmarked(value)) is not None


def parse_sex(value: object) -> str | None:
    """Read `M`, `women`, `all persons`, or the ONS codes 1 and 2. In `1 Female`, the word counts."""
    text = _unmarked(value)
    coded = _CODE_THEN_SEX.fullmatch(text)
    return _SEX_OF.get(coded[1] if coded else text)


def parse_age(value: object) -> Span | None:
    """Read `67`, `65-69`, `[65,70)`, `<1`, `90+`, `over 85` or `all`. ONS writes `over 85` for 85 and over."""
    text = " ".join(_AGE_WORDS.sub(" ", _unmarked(value)).split())
    if text in ("all", "total"):
        return ALL
    if found := _AGE_RANGE.fullmatch(text):
        span = Span(int(found[1]), int(found[2] or found[1]))
    elif found := _AGE_UP_TO.fullmatch(text):
        first, beyond = map(int, filter(None, found.groups()))
        span = Span(first, beyond - 1)
    elif found := _AGE_UNDER.fullmatch(text):
        span = Span(0, int(found[1]) - 1)
    elif found := _AGE_AND_OVER.fullmatch(text):
        span = Span(int(found[1] or found[2]), OPEN)
    else:
        return _age_group_saved_as_date(text)
    highest_named = span.low if span.is_open else span.high
    return span if span.low <= highest_named <= OLDEST else None


def _age_group_saved_as_date(text: str) -> Span | None:
    """Excel turns 1-4, 5-9 and 10-14 into dates, in an order that depends on the computer's region."""
    for number, month in enumerate(MONTHS, 1):
        text = re.sub(rf"{month}[a-z]*", str(number), text)
    found = _DATE.fullmatch(text)
    if not found:
        return None
    parts = [int(part) for part in found.groups() if part]
    if parts[0] > 31:  # the year came first
        parts.reverse()
    if sorted(parts[:2]) == [1, 10] and parts[2:] in ([14], [2014]):  # read as October 2014
        return Span(10, 14)
    group = Span(min(parts[:2]), max(parts[:2]))
    return group if group in ((1, 4), (5, 9), (10, 14)) else None


def parse_sex_and_age(heading: object) -> tuple[str | None, Span] | None:
    """Read a wide table's heading: `m00`, `F90`, `M1_4`, `m90plus`, `Males 01 to 04`, or an age alone."""
    text = _unmarked(heading)
    sex = None
    if found := _SEX_THEN_AGE.fullmatch(text):
        sex = _SEX_OF[found[1]]
        text = found[2]
    age = parse_age(text)
    return None if age is None else (sex, age)


def parse_year(value: object) -> Span | None:
    """Read `2013`, `mid_2013`, `2013-2015`, `2013-15` or a provisional `2013p`."""
    text = re.sub(r"^([12])[,. ]([0-9]{3})$", r"\1\2", _unmarked(value))  # a spreadsheet's 2,013
    found = _YEARS.fullmatch(_AFTER_YEAR.sub("", text))
    if not found:
        return None
    first = int(found["first"])
    last = int(found["last"] or first)
    if found["short"]:
        century = first // 100 * 100
        last = century + int(found["short"])
    return Span(first, last) if first <= last else None


def parse_group(value: object) -> str:
    """Read `1 most deprived` or `Decile 1` as group 1. Any other label stands as it is."""
    found = _NUMBERED_GROUP.fullmatch(tidy(value))
    return str(int(found[1])) if found else str(value).strip()


def natural_order(label: str) -> tuple[int, int, str]:
    """Return a sort key that puts 10 after 9, and numbers before words."""
    if label.isascii() and label.isdigit():
        return 0, int(label), ""
    return 1, 0, label
