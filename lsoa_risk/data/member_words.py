"""A member's sex, status and outcome, and the period of a pension, as administrators write them."""

import re

import numpy as np

from lsoa_risk.data.labels import parse_sex, tidy
from lsoa_risk.data.members import DEFERRED, DEPENDANT, PENSIONER, SEX_NAMES, UNKNOWN

DEAD = -2  # a status that is none of STATUS_NAMES
PERIODS = {"year": 1, "half-year": 2, "quarter": 4, "month": 12, "four-weeks": 13, "fortnight": 26, "week": 52}

_BLANKS = {"", "null", "none", "nil", "n/a", "na", "n.a", "#n/a", "not applicable"}
_BLANKS |= {"nan", "nat", "blank", "(blank)", "\\n"}
_TITLES = dict.fromkeys(("mr", "master", "sir", "lord"), 0)
_TITLES |= dict.fromkeys(("mrs", "miss", "ms", "dame", "lady", "w"), 1)
_DIED = ("1", "-1", "y", "yes", "true", "t", "d", "x")  # a database's true is -1
_ALIVE = ("0", "n", "no", "false", "f", "a")

# Patterns for a cell's words.
_DEATH = r"\b(deceased|dead|died|deaths?|dec ?d|dcd|dth|rip|passed away)\b"
_LIFE = r"\b(alive|living|live|survived|surviving)\b"
_OTHER_EXIT = r"\b(active|current|transfer\w*|commut\w+|refund\w*|left|leaver|withdr[ae]wn?|censored|suspended)\b"
_DEFERRED = r"\b(deferreds?|preserved|def|paid up|frozen)\b"
_DEPENDANT = r"\b(depend[ae]nts?|dep|widow(er)?s?|spouses?|child(ren)?|orphans?|partners?|beneficiar(y|ies))\b"
_PENSIONER = r"\b(pensioners?|retired|retirees?|in ?payment|annuitants?)\b|^(p|pens?|pension|ret)$"
_NEGATION = r"\b(not|non)\b"
_PERIOD_WORDS = {  # the first that matches
    "half-year": r"(half|semi|bi) ?(year(ly)?|annual(ly)?)|(six|6) ?month(s|ly)",
    "year": r"annual(ly|i[sz]ed)?|year(ly)?|annum|p ?a|yr",
    "quarter": r"quarter(ly)?|qtr|q(tr|rt|t)ly|p ?q|(three|3) ?month(s|ly)",
    "four-weeks": r"(four|4) ?w((ee)?k(s|ly))?|lunar|28 days?",
    "fortnight": r"fortnight(ly)?|(two|2|bi) ?w(ee)?k(s|ly)",
    "month": r"m(on|n)?th(ly)?|mo|p ?c? ?m",
    "week": r"w(ee)?k(ly)?|p ?w",
}
_YEAR_AS_A_DATE = re.compile(r"(?<!\bper )(?<!\ba )(?<!\bhalf )\b(year|yr)\b")  # as in "monthly pension, year 2023"
_PERIOD_CODES = {"a": "year", "y": "year", "q": "quarter", "m": "month", "f": "fortnight", "w": "week"}
_PERIOD_CODES |= {str(times): period for period, times in PERIODS.items()}


def words(text: str) -> str:
    """Return the letters and digits in lower case, with a space between words, even those of `PostCode`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z0-9])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", re.sub("['\u2019]s\\b", "", tidy(spaced))))


def is_blank(text: str) -> bool:
    """Return whether a cell is empty, or holds a database's way of saying so."""
    return tidy(text).strip("-. ") in _BLANKS


def member_sex(text: str) -> int:
    """Return a position in SEX_NAMES, or UNKNOWN. In `1 - Female`, the word counts and the code does not."""
    parts = words(text).split()
    named = [part for part in parts if not part.isdigit()]
    sexes = {_one_sex(part) for part in named or [part.lstrip("0") for part in parts]}
    is_negative = tidy(text).startswith("-")
    return sexes.pop() if len(sexes) == 1 and not is_negative else UNKNOWN


def _one_sex(word: str) -> int:
    sex = parse_sex(word)
    return SEX_NAMES.index(sex) if sex in SEX_NAMES else _TITLES.get(word, UNKNOWN)


def member_status(text: str) -> int:
    """Return a position in STATUS_NAMES, or DEAD or UNKNOWN."""
    said = words(text)
    if re.search(_NEGATION, said):
        return UNKNOWN
    is_deferred = re.search(_DEFERRED, said)
    is_dependant = re.search(_DEPENDANT, said)
    is_anothers_death = is_dependant and re.search(r"\b(of|death)\b", said)  # a widow of a deceased member
    if re.search(_DEATH, said) and not is_anothers_death:
        return DEAD
    if is_dependant:
        return UNKNOWN if is_deferred else DEPENDANT
    if is_deferred:
        return DEFERRED
    return PENSIONER if re.search(_PENSIONER, said) else UNKNOWN


def says_alive(text: str) -> bool:
    return bool(re.fullmatch(_LIFE, words(text)))


def parse_outcome(text: str) -> float:
    """Return 1 for died, 0 for alive, and NaN if it is neither. A blank is alive."""
    status = member_status(text)
    if tidy(text) in _DIED or status == DEAD:
        return 1.0
    if tidy(text) in _ALIVE or is_blank(text) or status != UNKNOWN:
        return 0.0
    said = words(text)
    if re.search(_NEGATION, said):
        return 0.0 if re.fullmatch(f"not {_DEATH}", said) else np.nan
    return 0.0 if re.search(f"{_LIFE}|{_OTHER_EXIT}", said) else np.nan


def period_named(text: str) -> str | None:
    """Return the key of PERIODS that a heading or a phrase names, if any."""
    said = words(text)
    return _period_in(_YEAR_AS_A_DATE.sub("", said)) or _period_in(said)


def _period_in(said: str) -> str | None:
    return next((period for period, pattern in _PERIOD_WORDS.items() if re.search(rf"\b({pattern})\b", said)), None)


def period_alone(text: str) -> str | None:
    """Return the key of PERIODS for text that is a period and nothing else, such as `pcm`, `/week` or `a month`."""
    said = re.sub("^(per|an?|every|each) (calendar )?", "", words(text))
    return next((period for period, pattern in _PERIOD_WORDS.items() if re.fullmatch(pattern, said)), None)


def parse_period(text: str) -> str | None:
    """Return the key of PERIODS for a cell such as `Monthly`, `M` or `12`."""
    return _PERIOD_CODES.get(tidy(text)) or period_named(text)
