"""What a heading, a title or a name says of the rates beneath it: their sex, their years and their kind."""

import re
from typing import Literal

from lsoa_risk import log
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, parse_sex, parse_year, tidy
from lsoa_risk.data.spans import Span
from lsoa_risk.io.tables.sheet import Sheet

Kind = Literal["q", "m", "mu"]

# Patterns for text that has been through `words`.
_SEXES = {
    MALE: re.compile(r"\b(males?|men|mens|man|widowers?)\b"),
    FEMALE: re.compile(r"\b(females?|women|womens|woman|widows?)\b"),
}
_MIXED = re.compile(r"\b(unisex|blend|blended|both sexes)\b")
_EVERYONE = re.compile(r"\b(persons|people|total|both|all)\b")
# The Continuous Mortality Investigation puts the sex in a table's name: S3PMA, PFA92, PCMA00, AM92.
_CMI_NAME = re.compile(r"\b(?:s ?\d ?[pdnia]([mf])[al]|(?:p[a-z]?|i)([mf])[al] \d\d|[at]([mf])[cns]? (?:80|92|00))\b")
_KINDS: dict[Kind, re.Pattern[str]] = {
    "q": re.compile(r"\bn?qx?\b|probabilit|\binitial (mortality |death )?rates?\b"),
    "m": re.compile(r"\bn?mx\b|\bm x\b|\bcentral (\w+ )?rates?\b|\bdeath rates (period|cohort) \d+ x \d+"),
    "mu": re.compile(r"\b(mux?|μx?|forces? of mortality|force|hazards?)\b(?! (pension|scheme))"),
}
_AT_MID_YEAR = re.compile(r"\bx (1 2|0 5)\b")  # the force at x + 1/2 is the central rate
_AGE = re.compile(
    r"(exact |attained |current |member )?ages?"
    r"( ?(x|exact|attained|last|nearest|birthday|at|in|years?|yrs|group|band|range))*|x"
)

_YEAR = r"(?:1[7-9]|2[01])\d\d"
_YEARS = re.compile(rf"(?<![\d.,])({_YEAR})(?: ?(?:-|to|/) ?({_YEAR}|\d\d))?(?!\d|[.,]\d)")
_NOT_THE_RATES_YEAR = re.compile(
    r"\b(last modified|published|released?|updated|revised|copyright|version|source|valuation|as at|exported)\b.*|©.*|"
    rf"\bcmi[ _-]?{_YEAR}|{_YEAR}[ -]based"
)


def words(text: str) -> str:
    """Return words and numbers in lower case, one space apart: `MaleQx_2019` is `male qx 2019`."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", tidy(parted)))


def title_of(sheet: Sheet) -> str:
    """Return the text above a sheet's headings."""
    return sheet.clues[-2] if len(sheet.clues) > 1 else ""


def own_clues(sheet: Sheet) -> list[str]:
    """Return a sheet's name and title, without the name of the file, which may be about its other sheets."""
    return sheet.clues[:-1]


def _sexes_in(text: str) -> set[str]:
    said = words(text)
    if _MIXED.search(said):
        return {MALE, FEMALE}
    if named := {sex for sex, pattern in _SEXES.items() if pattern.search(said)}:
        return named
    return {MALE if "m" in found.groups() else FEMALE for found in _CMI_NAME.finditer(said)}


def sex_in(text: str) -> str | None:
    """Return the one sex that text names, `persons` if it names both, or None."""
    sexes = _sexes_in(text)
    return PERSONS if len(sexes) > 1 else next(iter(sexes), None)


def sexes_of_headings(sheet: Sheet) -> list[str | None]:
    """Return the sex that each heading names. M is a sex only where another heading has F, since it is also a rate."""
    lettered = any("f" in words(heading).split() for heading in sheet.headings)
    sexes = [sex_in(heading) or (_sex_by_letter(heading) if lettered else None) for heading in sheet.headings]
    if not any(sexes):
        return sexes
    everyone = [PERSONS if _EVERYONE.search(words(heading)) else None for heading in sheet.headings]
    return [sex or otherwise for sex, otherwise in zip(sexes, everyone, strict=True)]


def _sex_by_letter(heading: str) -> str | None:
    said = words(heading).split()
    if "f" in said:
        return FEMALE
    return MALE if "m" in said else None


def sex_of_sheet(sheet: Sheet) -> str | None:
    """Return the sex that the sheet's name gives, or else its title, or else the file's name."""
    if sheet.name.strip().isalpha() and (sex := parse_sex(sheet.name)):
        return sex
    return next(filter(None, map(sex_in, sheet.clues)), None)


def warn_of_other_sex(sheet: Sheet, sex: str) -> None:
    """Warn if a sheet whose rates are all for one sex is named or titled for the other."""
    for clue in own_clues(sheet):
        if {sex, sex_in(clue)} == {MALE, FEMALE}:
            log.warn(f"{sheet.label}: its rates were read as {sex}s', but it also says {sex_in(clue)}s. Check which.")


def kind_in(text: str) -> Kind | None:
    """Return the one kind of rate that text names."""
    said = words(text)
    kinds = [kind for kind, pattern in _KINDS.items() if pattern.search(said)]
    if len(kinds) != 1:
        return None
    return "m" if kinds[0] == "mu" and _AT_MID_YEAR.search(said) else kinds[0]


def kind_of_heading(heading: str, sex: str | None) -> Kind | None:
    """Return the kind that a heading names. In a heading, a lone m does so too, unless it stands for male."""
    letters = words(heading).split().count("m")
    if sex == MALE and sex_in(heading) is None:
        letters -= 1
    return kind_in(heading) or ("m" if letters > 0 else None)


def is_age(heading: str) -> bool:
    """Return whether a heading is for ages. In a table for each sex, the words of a title may stand before it."""
    said = words(heading)
    own_words = re.sub(r"^.*\b(males?|females?|men|women|persons)\b ", "", said)
    return bool(_AGE.fullmatch(said) or _AGE.fullmatch(own_words))


def years_in(text: str) -> Span | None:
    """Return the one year or period that text names, leaving aside dates of publication."""
    said = _NOT_THE_RATES_YEAR.sub("", tidy(text))
    found = {parse_year(f"{first}-{last}" if last else first) for first, last in _YEARS.findall(said)}
    return found.pop() if len(found) == 1 else None


def midpoint(years: Span) -> float:
    """Return the moment halfway through whole years: 2019.5 for 2019, and for 2018-2020."""
    return (years.low + years.high + 1) / 2
