"""Sexes, ages, years and groups, as people and publishers write them.

Each parser returns None for text that it does not understand, and the caller says where that text stood.
"""

import re
import unicodedata

from lsoa_risk.data.spans import ALL, OPEN, Span

MALE, FEMALE, PERSONS = "male", "female", "persons"
SEXES = (MALE, FEMALE, PERSONS)
OLDEST = 130

_SEX_WORDS = {
    MALE: ("m", "male", "males", "men", "man", "1"),
    FEMALE: ("f", "female", "females", "women", "woman", "2"),
    PERSONS: ("p", "persons", "person", "people", "all", "both", "total", "all persons", "all people", "both sexes"),
}
_SEX_OF = {word: sex for sex, words in _SEX_WORDS.items() for word in words}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")


def tidy(value: object) -> str:
    """Lower case, plain dashes and single spaces; a whole number loses its '.0'."""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).translate(_DASHES).lower().split())
    return re.sub(r"^([0-9]+)[.,]0{1,2}$", r"\1", text)


def parse_sex(value: object) -> str | None:
    return _SEX_OF.get(tidy(value))


def parse_age(value: object) -> Span | None:
    """`67`, `65-69`, `05 to 09`, `<1`, `90+`, `over 85` or `all`. ONS writes `over 85` for 85 and over."""
    text = " ".join(re.sub(r"aged?s?|years?|yrs?|old\b|_", " ", tidy(value)).split())
    number = "([0-9]{1,3})"
    if text in ("all", "total"):
        return ALL
    if found := re.fullmatch(rf"{number}(?: ?(?:-|to| ) ?{number})?", text):
        span = Span(int(found[1]), int(found[2] or found[1]))
    elif found := re.fullmatch(rf"(?:<|under|less than) ?{number}", text):
        span = Span(0, int(found[1]) - 1)
    elif found := re.fullmatch(
        rf"{number} ?(?:\+|plus|(?:and|or|&) ?(?:over|above|older|more))|(?:over|>=) ?{number}", text
    ):
        span = Span(int(found[1] or found[2]), OPEN)
    else:
        return _age_group_saved_as_date(text)
    return span if span.low <= min(span.high, OLDEST) and (span.is_open or span.high <= OLDEST) else None


def _age_group_saved_as_date(text: str) -> Span | None:
    """Excel turns 1-4, 5-9 and 10-14 into dates, in an order that depends on the computer's region."""
    for number, month in enumerate(MONTHS, 1):
        text = re.sub(rf"{month}[a-z]*", str(number), text)
    found = re.fullmatch(r"([0-9]{1,4})[-/. ]([0-9]{1,2})(?:[-/. ]([0-9]{2,4}))?(?:[ t]00:00(?::00)?)?", text)
    if not found:
        return None
    parts = [int(part) for part in found.groups() if part]
    if parts[0] > 31:
        parts.reverse()
    if sorted(parts[:2]) == [1, 10] and parts[2:] in ([14], [2014]):
        return Span(10, 14)
    group = Span(min(parts[:2]), max(parts[:2]))
    return group if group in ((1, 4), (5, 9), (10, 14)) else None


def parse_sex_and_age(heading: object) -> tuple[str | None, Span] | None:
    """A wide table's heading: `m00`, `F90`, `M1_4`, `m90plus`, `Males 01 to 04`, or an age alone."""
    text = tidy(heading)
    if found := re.fullmatch(r"(females?|males?|women|men|persons|[mf])(?![a-z])[ _:,.-]*(.+)", text):
        age = parse_age(found[2])
        return (_SEX_OF[found[1]], age) if age else None
    age = parse_age(text)
    return (None, age) if age else None


def parse_year(value: object) -> Span | None:
    """`2013`, `mid_2013`, `2013-2015` or `2013-15`."""
    text = re.sub(r"^([12])[,. ]([0-9]{3})$", r"\1\2", tidy(value))
    year = "((?:1[7-9]|2[01])[0-9]{2})"
    found = re.fullmatch(rf"(?:mid[ _-]?)?{year}(?: ?(?:-|to) ?(?:mid[ _-]?)?(?:{year}|([0-9]{{2}})))?", text)
    if not found:
        return None
    first = int(found[1])
    last = first // 100 * 100 + int(found[3]) if found[3] else int(found[2] or first)
    return Span(first, last) if first <= last else None


def parse_group(value: object) -> str:
    """`1 most deprived` and `Decile 1` are group 1. Any other label stands as it is."""
    found = re.fullmatch(
        r"(?:decile|quintile|group)? ?([0-9]{1,6})(?:[ (:-]+(?:most|least|highest|lowest)\b.*)?", tidy(value)
    )
    return str(int(found[1])) if found else str(value).strip()


def natural_order(label: str) -> tuple[int, int, str]:
    """A sort key that puts 10 after 9."""
    return (0, int(label), "") if label.isascii() and label.isdigit() else (1, 0, label)
