"""What a sheet's name, its title or its file's name says of its counts. The nearest clue that says anything wins."""

import re

from lsoa_risk.data.labels import MONTHS, PERSONS, parse_age, parse_group, parse_sex, parse_year, tidy
from lsoa_risk.data.spans import ALL, Span

RATES = "death rates"

_PER_HEAD = r"per (?:1[0, ]{2,7}|(?:hundred )?thousand ?|million ?)"
_MEASURE_WORDS = {
    "deaths": r"deaths?(?!s? ?(?:rate|@))",
    "population": r"\bpops?\b|population|exposure|\bsape|^estimates by",
    "expected": "expected",
}
_OTHER_KINDS = {RATES: r"(?:death|mortality) ?rates?|deaths @|\bmx\b", "births": r"\bbirths\b"}

_YEAR = "(?:19|20)[0-9]{2}"
_MID_YEAR = re.compile(rf"mid[ -]?({_YEAR})(?![0-9])")
_YEAR_OR_PERIOD = re.compile(rf"(?<![0-9a-z]){_YEAR}(?![0-9])(?: ?(?:-|to) ?[0-9]{{2,4}})?")
_STATED_YEAR = re.compile(rf"\b(?:date|year|time|period) ?: ?(?:mid[ -]?)?({_YEAR_OR_PERIOD.pattern})(?![-/.][0-9])")
_DAY = rf"(?:[0-9]{{1,2}}[a-z]{{0,2}}|(?:{'|'.join(MONTHS)})[a-z]*|on|in|date|at|[ :,./-])*?"
_YEAR_OF_CODES = re.compile(
    rf"(?:soas?|lad|census|imd|iod|deprivation)[ (]*{_YEAR}|{_YEAR} ?(?:[lm]soa|census|boundar|super output|imd)"
)
_DAY_OF_FILE = re.compile(
    rf"(?:download|publi(?:sh|cat)|releas|modifi|updat|extract|access|generat|nomis|copyright|©|v[0-9]+ \()[a-z]*"
    rf"{_DAY}{_YEAR}(?:-[0-9]{{2}}-[0-9]{{2}})?"
)

_SEX = "females?|males?|women|men|persons"
_SEX_WORD = re.compile(rf"(?<![a-z])(?:{_SEX})(?![a-z])|^[mf]$")
_STATED_SEX = re.compile(r"\b(?:sex|gender) ?: ?([a-z]+)")
_BOTH_SEXES = re.compile(rf"\b(?:{_SEX}) (?:and|&) (?:{_SEX})\b")
_STATED_AGE = re.compile(r"\bage(?: group| band)? ?: ?(.+)")
_MOST_WORDS_IN_AGE = 6
_GROUP = re.compile(r"(?:decile|quintile|group|band) ?([0-9]{1,3})(?![0-9+-])|^group (.+)")

_HMD_COUNTRY = re.compile(r"([^,]+), .*last modified")
_NATION = re.compile(r"\b(england (?:and|&) wales|england|wales|scotland|northern ireland|united kingdom)\b")
_JANUARY = re.compile(r"\b1(?:st)? jan(?:uary)?\b|\bjan(?:uary)? 1(?:st)?\b")


def _words(clue: str) -> str:
    return tidy(clue).replace("_", " ")


def measures_named(clues: list[str]) -> list[str]:
    """Return the measures that are named; or else another kind of table, such as RATES."""
    for clue in clues:
        text = re.sub(rf"{_PER_HEAD}(?:population)?", "@", _words(clue))
        for kinds in (_MEASURE_WORDS, _OTHER_KINDS):
            if said := [kind for kind, words in kinds.items() if re.search(words, text)]:
                return said
    return []


def sex_named(clues: list[str]) -> str:
    """Return the one sex that is named; otherwise persons."""
    for clue in clues:
        text = _words(clue)
        words = [word for word in _STATED_SEX.findall(text) if parse_sex(word)]
        words = words or _SEX_WORD.findall(_BOTH_SEXES.sub("", text)) or _SEX_WORD.findall(text)
        sexes = {parse_sex(word) for word in words}
        if len(sexes) > 1:
            return PERSONS
        if sexes:
            return sexes.pop() or PERSONS
    return PERSONS


def year_named(clues: list[str]) -> Span:
    """Return the one year that is named, not counting the codes' vintage or the day of a download; otherwise ALL."""
    for clue in clues:
        text = _DAY_OF_FILE.sub("", _words(clue))
        named = _STATED_YEAR.findall(text) or _MID_YEAR.findall(text)
        named = named or _YEAR_OR_PERIOD.findall(_YEAR_OF_CODES.sub("", text))
        years = [parse_year(year) or ALL for year in dict.fromkeys(named)]
        if len(years) == 1:
            return years[0]
        if years:
            is_first_block = len(years) == 2 and years[0].holds(years[1]) and text.endswith(f" {named[-1]}")
            return years[1] if is_first_block else ALL
    return ALL


def age_named(clues: list[str]) -> Span:
    """Return the ages in a line such as "Age : Aged 70-74", or in a name that says nothing else; otherwise ALL."""
    for clue in clues:
        text = _words(clue)
        if stated := _STATED_AGE.search(text):
            words = stated[1].split()[:_MOST_WORDS_IN_AGE]
            longest_first = (parse_age(" ".join(words[:count])) for count in range(len(words), 0, -1))
            return next(filter(None, longest_first), ALL)
        if re.match(r"age|[0-9]{2}(?:-[0-9]{2}|\+)$", text) and (ages := parse_age(text)):
            return ages
    return ALL


def states_labels(clues: list[str]) -> bool:
    """Return whether a title has a line such as "Date : 2019" or "Gender : Male"."""
    return any(line.search(_words(clue)) for clue in clues for line in (_STATED_YEAR, _STATED_SEX, _STATED_AGE))


def group_named(clues: list[str]) -> str | None:
    """Return the group in a name such as "Decile 1" or "Group North"."""
    for clue in clues:
        if found := _GROUP.search(_words(clue)):
            return parse_group(found[1] or clue.strip()[len("group ") :])
    return None


def hmd_country(clues: list[str]) -> str | None:
    """Return the country that starts a title of the Human Mortality Database."""
    for clue in clues:
        if found := _HMD_COUNTRY.match(_words(clue)):
            return found[1].title()
    return None


def nations_named(clues: list[str]) -> set[str]:
    for clue in clues:
        if found := _NATION.findall(_words(clue)):
            return {nation.replace("&", "and").title().replace("And", "and") for nation in found}
    return set()


def says_thousands(clues: list[str]) -> bool:
    return any(re.search(r"\bthousands\b|(?<![0-9,])'?000'?s\b|\('000\)", _words(clue)) for clue in clues)


def is_by_cohort(clues: list[str]) -> bool:
    """Return whether its years are those of birth, as in the Human Mortality Database's "(cohort 1x1)"."""
    return any(re.search(r"\(cohort [0-9]", _words(clue)) for clue in clues)


def is_on_new_year(clues: list[str]) -> bool:
    """Return whether a population is counted on 1 January, as the Human Mortality Database's is."""
    for text in map(_words, clues):
        if re.search("population size.*last modified", text):
            return True
        is_population = "population" in text and not re.search("exposure|december|mid", text)
        if is_population and _JANUARY.search(_DAY_OF_FILE.sub("", text)):
            return True
    return False
