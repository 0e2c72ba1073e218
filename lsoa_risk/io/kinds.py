"""Tell what kind of table a file holds, from its headings, its codes and its title."""

import re
from collections import Counter
from pathlib import Path
from typing import Literal

from lsoa_risk.data.labels import tidy
from lsoa_risk.io.base_tables.xtbml import is_xml
from lsoa_risk.io.headings import code_columns, is_known, plain
from lsoa_risk.io.members import roles
from lsoa_risk.io.source import Source, likeliest
from lsoa_risk.io.tables.cells import is_place
from lsoa_risk.io.tables.sheet import Sheet

Kind = Literal["members", "base", "improvements", "curve", "postcodes", "deaths", "populations", "groups", "areas"]

_OF_A_PERSON = ("birth_date", "pension", "death_date", "entry_date", "exit_date", "member_id")
_OF_A_LOOKUP = re.compile(r"doterm|dointr|terminated|pcd[278]")

# Patterns for headings and titles that have been through `_words`.
_AREA = re.compile(r"^(area|code|mnemonic|zone)$|\b([lm]?soa|area code|geography code|output area|data zone)")
_POSITION = re.compile(r"^(lon|long|lng|longitude|lat|latitude|eastings?|northings?|bng ?[en])$")
_COUNT = re.compile(r"\b(deaths?(?! (rates?|prob))|dths|pop\w*|exposures?|exposed|etr|person years|expected|smr)\b")
_DEATHS = re.compile(r"death|dths|\bsmr\b")
_ANY_COUNT = re.compile(r"^(count|(obs )?value|observation|number|n|total|all ages|persons|(fe)?males?)$")
_RATE = re.compile(r"^[qm]$|\b(q|n?[qm] ?x|mu x?|mu|life tables?|(death|mortality) rates?|probability)\b")
_AGE = re.compile(r"\bages?\b|^x$")
_TERM = re.compile(r"\b(terms?|tenors?|maturity|maturities|duration|years?|months?|t)\b")
_YIELD = re.compile(r"\b(rates?|spot|yields?|interest|curve)\b")
_IMPROVEMENT = re.compile(r"\bimprovement")
_WIDE = re.compile(r"^((fe)?males? |[mf] ?|aged? |x ?)?[0-9]+\b")  # a heading that is an age or a year


def kind_of(source: Source) -> Kind | None:
    """Return the kind that most of the first file's tables are, or None if that cannot be told."""
    path = source.paths[0]
    if isinstance(path, Path) and is_xml(path):
        return "base"
    sheets = likeliest(source.open(path, _is_heading))
    votes = Counter(kind for sheet in sheets if (kind := _kind_of_sheet(sheet, source)))
    return votes.most_common(1)[0][0] if votes else None


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", tidy(text)))


def _is_heading(text: str) -> bool:
    said = _words(text)
    is_of_rates = len(said.split()) <= 3 and any(pattern.search(said) for pattern in (_RATE, _TERM, _YIELD))
    return is_known(text) or roles.is_heading(text) or is_of_rates


def _kind_of_sheet(sheet: Sheet, source: Source) -> Kind | None:
    headings = [*sheet.headings, *source.columns]  # a role that the user names is as good as a heading
    said = [_words(heading) for heading in headings]

    def has(*wanted: str) -> bool:
        return any(roles.rank(role, heading) is not None for role in wanted for heading in headings)

    def heads(pattern: re.Pattern[str]) -> int:
        return sum(bool(pattern.search(text)) for text in said)

    has_areas = bool(heads(_AREA) or code_columns(sheet, "01") or code_columns(sheet, "02"))
    if has("postcode") or _has_postcodes(sheet):
        is_lookup = any(_OF_A_LOOKUP.fullmatch(plain(heading)) for heading in headings)
        return "postcodes" if has_areas and (is_lookup or not has("sex", "age", *_OF_A_PERSON)) else "members"
    if has_areas and heads(_POSITION) >= 2 and not (has("sex") and has("birth_date")):  # `born_uk` is a predictor
        return "areas"
    if has("birth_date"):
        return "members"
    if not has_areas:
        return _kind_by_age(sheet, said) if heads(_AGE) or heads(_WIDE) > 2 else _kind_without_ages(said)
    if has("pension"):
        return "members"
    if heads(_COUNT):
        return _kind_of_counts(said)
    if heads(_WIDE) or heads(_ANY_COUNT):
        return next(filter(None, (_kind_of_counts([_words(clue)]) for clue in sheet.clues)), None)
    return "members" if has("sex", "age", *_OF_A_PERSON) else None


def _kind_of_counts(texts: list[str]) -> Kind | None:
    if any(map(_DEATHS.search, texts)):
        return "deaths"
    return "populations" if any(map(_COUNT.search, texts)) else None


def _has_postcodes(sheet: Sheet) -> bool:
    """Return whether most of some column's cells are, or end with, a postcode."""
    for column in range(len(sheet.headings)):
        ends = [" ".join(text.split()[-2:]) for text in sheet.sampled(column)[:20]]
        if 2 * sum(is_place(end) and end[-1].isalpha() for end in ends) > len(ends):
            return True
    return False


def _kind_by_age(sheet: Sheet, headings: list[str]) -> Kind:
    """Go by the headings, or else by the nearest title or name that says. Bare columns by age are a base table."""
    for texts in (headings, *([_words(clue)] for clue in sheet.clues)):
        if any(map(_IMPROVEMENT.search, texts)) and not any(map(_RATE.fullmatch, texts)):
            return "improvements"
        has_exposure = any(_COUNT.search(text) and "death" not in text for text in texts)
        if any(map(_RATE.search, texts)) and not (has_exposure and texts is headings):
            return "base"
        if any(map(_COUNT.search, texts)):
            return "groups"
    return "base"


def _kind_without_ages(headings: list[str]) -> Kind | None:
    is_curve = any(map(_TERM.search, headings)) and any(map(_YIELD.search, headings))
    return "curve" if is_curve and not any(map(_COUNT.search, headings)) else None
