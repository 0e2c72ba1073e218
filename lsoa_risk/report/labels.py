"""The words that stand for columns, classes and flags. It imports nothing that draws."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from lsoa_risk.data.geography import ENGLAND

# The columns that the built-in index and `data build` name
_COLUMNS = {
    "old_age_income": "Old-age income deprivation",
    "employment": "Employment deprivation",
    "income": "Income deprivation",
    "education": "Education deprivation",
    "bedrooms": "Bedrooms in a home",
    "higher_education_65": "Higher education at 65+",
    "higher_education_16": "Higher education at 16+",
    "no_qualifications_16": "No qualifications at 16+",
    "born_uk": "Born in the UK",
    "affordability": "Unaffordable housing",
    "air_quality": "Air pollution",
    "geographical_barriers": "Distance to services",
    "wider_barriers": "Barriers to housing",
    "managers": "Managers and professionals",
    "owner_occupied": "Owner-occupiers",
    "care_home_nursing": "Share in nursing homes",
    "care_home_residential": "Share in residential homes",
    "care_home_nursing_per_death": "Nursing-home residents",
    "care_home_residential_per_death": "Residential-home residents",
    "imd2015_score": "IMD 2015",
    "imd2019_score": "IMD 2019",
    "imd2015_rank": "IMD 2015 rank",
    "imd2015_decile": "IMD 2015 decile",
}
_INITIALS = {"imd", "wimd", "simd", "uk", "gp", "nhs", "lsoa", "msoa", "f1", "f2"}
_ENGLISH_CLASSES = {
    "1": "Conurbation outside London",
    "2": "City or town",
    "3": "Rural town",
    "4": "Village or dispersed",
    "5": "London",
}
_FLAGS = {
    "k1_reduced": "had fewer similar areas to draw on than were asked for",
    "k2_reduced": "had fewer neighbours on the map than were asked for",
    "small_class": "are in a class too small to fit alone, and drew on all classes",
    "no_expected": "have no expected deaths, and took their risk from other areas",
    "flat_kernel": "had no neighbour with any weight, so those nearest were weighted equally",
    "dropped_predictor": "left out a predictor that did not vary enough among their neighbours",
    "floored": "had an F1 below 0.05, which was raised to that",
    "extrapolated": "have a predictor outside the range that was fitted in their class",
    "deaths_without_population": "have deaths at an age and year with no population",
}
_BETWEEN_WORDS = re.compile(r"[_\s]+|(?<=[a-z])(?=[A-Z])|(?<=[a-z])\.(?=[a-z])")
_JOINED_NUMBER = re.compile(r"(?<=[A-Za-z]{2})(?=[0-9])")


def readable(column: str) -> str:
    """Return a column's name in words: "Pct no car" for pct_no_car or PctNoCar. One with spaces keeps its words."""
    if column in _COLUMNS:
        return _COLUMNS[column]
    text = column
    if " " not in column:
        words = _BETWEEN_WORDS.split(_JOINED_NUMBER.sub(" ", column))
        text = " ".join(_in_its_case(word) for word in words if word) or column
    return text[:1].upper() + text[1:]


def _in_its_case(word: str) -> str:
    is_initials = word.lower() in _INITIALS or (word.isupper() and len(word) > 1)
    return word.upper() if is_initials else word.lower()


def in_a_sentence(label: str) -> str:
    """Return a label without its first capital, unless it starts with initials."""
    first_word = label.partition(" ")[0]
    return label[:1].lower() + label[1:] if first_word[1:].islower() else label


def flag_words(flag: str) -> str:
    """Return what a flag says of the results that carry it, to follow "Results that"."""
    return _FLAGS.get(flag, f"are flagged as {in_a_sentence(readable(flag))}")


@dataclass(frozen=True)
class Labels:
    """A study's names for its columns and classes."""

    columns: Mapping[str, str] = field(default_factory=dict)
    classes: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Mapping[str, Any], first_code: str, classes: Collection[str]) -> "Labels":
        """Return those of [report] in the settings. English areas in the classes 1 to 5 have England's names."""
        asked = settings.get("report", {})
        is_english = ENGLAND.holds(first_code) and set(classes) == set(_ENGLISH_CLASSES)
        usual = _ENGLISH_CLASSES if is_english else {}
        return cls(columns=asked.get("labels", {}), classes=usual | asked.get("classes", {}))

    def column(self, name: str) -> str:
        return self.columns.get(name) or readable(name)

    def urban_rural(self, name: str) -> str:
        is_code = name.isdigit() or len(name) <= 2
        return self.classes.get(name) or (f"Class {name}" if is_code else readable(name))
