"""The roles that a member file's columns can have, and the headings that administrators give them."""

import re
from functools import lru_cache

from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import words
from lsoa_risk.io.headings import plain

_DATE = "(date|dt)"
_BIRTH = rf"dob|{_DATE}(of)?birth|birth({_DATE}|day)|{_DATE}?born"
_PART_OF_BIRTH = r"(month(and)?year|year(and)?month|year)(of)?birth|(birth|dob)(monthyear|year|yr)|yob"
_DEATH = "death|died|deceased?|decd|dth|demise|passing"
_SPOUSE = r"(contingent)?(spouses?|spousal|partners?|widow(er)?s?|depend[ae]nts?|survivors?)"
_NUMBER = "(id|no|num|number|ref|reference|identifier)"

# For each role, patterns for a heading's letters and digits in lower case, the surest first. The role's own name is
# surer still. `_rank_of_amount` has the rest of the pensions'.
_PATTERNS = {
    "postcode": (
        r"(member|home|address|current)?(post(al)?code|pcode|zip(code)?)|pcds?|pc",
        r"(home|residential|residence|postal)?(addr|address)?(post(al)?(code|cd)|pcode)(zip(code)?)?|zippost(al)?code",
    ),
    "area": (r"lsoa(20)?(11|21)?(cd|code)?(20[12]1)?|areacode",),
    "sex": (r"(member)?(sex|gender)(code|mf)?", r"(sex|gender)(gender|sex|atbirth|cd|desc|description|ind|id)?|mf"),
    "birth_date": (r"(member)?(dob|dateofbirth|birthdate|born)(ddmmyyyy)?", _BIRTH, _PART_OF_BIRTH),
    "age": (r"(exact|current)?age(years|exact)?", r"(attained)?age(in)?(years|yrs|now|attained)?"),
    "pension": (r"(annual|yearly|current|total|gross)?pension(amount|pa|peryear|perannum|inpayment)?(gbp)?",),
    "pension_per": (),
    "entry_date": (r"entry|dateofentry|startdate", rf"{_DATE}?(of)?(study|exposure|observation)?entry{_DATE}?"),
    "exit_date": (r"exit|dateofexit|enddate", rf"{_DATE}?(of)?(study|exposure|observation)?exit{_DATE}?"),
    "death_date": (
        r"dod|dateofdeath|datedied",
        rf"do(f)?d(eath)?|{_DATE}(of)?({_DEATH})|({_DEATH})({_DATE}|on)",
        r"(month(and)?year|year)(of)?death|deathyear|yod",
    ),
    "died": (
        r"dead|death|deceased|isdead|deathflag",
        r"(is|has)?(dead|death|died|deceased|decd|alive)(flag|ind|indicator|marker)?",
    ),
    "member_id": (
        rf"(member(ship)?|mem|mbr|person|pensioner|life|unique){_NUMBER}{{1,2}}",
        r"(ni|nationalinsurance)(no|num|number)",
        rf"member|{_NUMBER}{{1,2}}",
    ),
    "member_status": (
        r"(member(ship)?|pension(er)?|benefit|beneficiary|scheme|record)?(status|type|category)(code|desc|description)?",
    ),
    "retirement_age": (r"nra|npa|(normal|scheme)?(retirement|ret|pension(able)?)age(nra|npa)?",),
    "commencement_date": (
        rf"{_DATE}(of)?(pension|payment)?(commenced|commencement)|{_DATE}(of)?(pension|payment)start(ed)?|dpc|"
        rf"(pension|payment)?(commenced|commencement){_DATE}?|(pension|payment)start(ed)?{_DATE}?",
        rf"{_DATE}(of)?(retirement|retired)|(actual)?(retirement|retired|ret)({_DATE}|on)|dor",
    ),
    "spouse_pension": (),
    "spouse_birth_date": (rf"{_SPOUSE}({_BIRTH}|{_PART_OF_BIRTH})|({_BIRTH})(of)?{_SPOUSE}",),
}
ROLES = tuple(_PATTERNS)
DATE_ROLES = ("birth_date", "entry_date", "exit_date", "death_date", "commencement_date", "spouse_birth_date")
# Only a basis uses these, so a doubt about one must not stop the rest of the file from being read.
OPTIONAL = ("member_id", "member_status", "retirement_age", "commencement_date", "spouse_pension", "spouse_birth_date")

# What scoring adds. A user's column of the same name gains the suffix.
OWN_COLUMNS = ("postcode_clean", "area", "status", "f1", "f2", "risk", "decile", "index_edition", "scored_with")
SUFFIX = "_input"

# What a heading may add without changing its meaning.
_LEGEND = re.compile(r"([a-z0-9]+) ?= ?([a-z]+(?: (?!or\b|and\b)[a-z]+\b(?! ?=))*)")
_LEGEND_REVERSED = re.compile(r"([a-z]+) ?= ?([0-9]+)")
_MEANING = "m|f|males?|females?|men|women|y|n|yes|no|dead|died|deceased|alive|living"
_LOOSE_LEGENDS = (
    re.compile(rf"\b([0-9])(?: ?[-:] ?| for | is | )({_MEANING})\b"),
    re.compile(rf"\b({_MEANING})(?: ?[-:] ?| is | )([0-9])\b"),
)
_IS_ALIVE = dict.fromkeys(("y", "yes", "t", "true", "1", "-1", "x"), "alive")
_IS_ALIVE |= dict.fromkeys(("n", "no", "f", "false", "0"), "dead")
_REMARKS = re.compile(
    r"\b(if|where) (applicable|any|known|relevant|dead|deceased|died)\b|\b(optional|required|mandatory|uk|full)\b|"
    r"(?<=.)\b(m (or )?f|f m|male (or )?female|female male|y (or )?n|yes (or )?no|true false|1 0|0 1)$|"
    r"\b(dd ?mm+ ?(cc|yy)?yy|mm ?dd ?(yy)?yy|(cc|yy)?yy ?mm( ?dd)?|mm+ ?(yy)?yy|yyyy)\b"
)
_WHOSE = re.compile(r"^(members?|mem|mbr|pensioners?|current)(?=.)|(of)?member$")

# Patterns for a heading's words.
_SAYS_PENSION = r"\b(pensions?|pens?|annuity)\b|(?<=[a-z])pension\b|(\b|(?<=ly))pension(?!er|able)"
_SAYS_SPOUSE = rf"\b({_SPOUSE}|wife|husband|contingent|reversionary|child(ren)?)"
_NOT_AN_AMOUNT = (
    rf"\b({_NUMBER}|age|type|status|code|freq\w*|increases?|inc|escalation|rate|factor|fraction|percent\w*|pct|"
    r"proportion|lump|cash|pcls|commut\w+|transfer|cetv|contributions?|commence\w*|start\w*|service|state|per$)\b"
)
_LONGEST_WORD = 30  # of words run together; it bounds the next pattern's search
_OF_A_WHOLE_PENSION = re.compile(
    r"(members?|pensioner|pensions?|pens?|annuity|current|total|gross|scheme|deferred|revalued|amount|amt|payable|paid|"
    r"in|payment|gbp|pounds|pence|k|thousands|[0-9](st|nd|rd|th|s)?|as|at|of|to|valuation|date|end|"
    r"(jan|feb)(r?uary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|(sep|oct|nov|dec)(t?ember|t|ober)?|"
    r"m(on|n)?th(ly)?|mo|wk(ly)?|q(tr|rt|t)ly|qtr|thousand|"
    r"per|a|p|c|m|w|pa|pm|pcm|pw|annum|annual(i[sz]ed)?|half|four|(year|quarter|month|fortnight|week)(ly|s)?)+"
)


@lru_cache(maxsize=256)
def essence(heading: str) -> str:
    """Return a heading's letters and digits, without remarks such as `(dd/mm/yyyy)` or `if applicable`."""
    heading = _with_equals(heading)
    text = _LEGEND_REVERSED.sub("", _LEGEND.sub("", tidy(heading))) if "=" in heading else heading
    return plain(_REMARKS.sub("", words(text).replace(" or ", " ")))


def legend(heading: str) -> dict[str, str]:
    """Return the meaning of each code that a heading such as `Sex (0=F, 1=M)` explains. Under `Alive`, N is dead."""
    heading = _with_equals(heading)
    said = words(heading)
    asks_if_alive = re.search(r"\b(alive|living|survived|censored)\b", said) and not re.search(
        "dead|death|died|deceased", said
    )
    if asks_if_alive and "=" not in heading:
        return _IS_ALIVE
    pairs = dict(_LEGEND.findall(tidy(heading)))
    reverse = {code: word for word, code in _LEGEND_REVERSED.findall(tidy(heading))}
    return pairs | reverse


def _with_equals(heading: str) -> str:
    """Return `Sex (1 female, 2: male)` as `sex (1=female, 2=male)`, and any heading without such a key as it is."""
    text = tidy(heading)
    keys = [found for pattern in _LOOSE_LEGENDS if len(pattern.findall(text)) > 1 and (found := pattern.search(text))]
    if not keys or "=" in text:
        return heading
    return min(keys, key=re.Match.start).re.sub(r"\1=\2", text)


@lru_cache(maxsize=4096)
def rank(role: str, heading: str) -> int | None:
    """Return how far a heading is from the role's own name: 0 for that, and None if it does not suit the role."""
    if heading == role:
        return 0
    if role == "spouse_pension" and "%" in heading:
        return None
    if plain(heading) == plain(role):
        return 1
    patterns = _PATTERNS[role]
    if patterns and re.fullmatch(patterns[0], plain(heading)):
        return 2
    if role in ("pension", "spouse_pension"):
        return _rank_of_amount(role, heading)
    forms = {essence(heading), _WHOSE.sub("", essence(heading))}
    for distance, pattern in enumerate(patterns, 3):
        if any(re.fullmatch(f"{pattern}|{plain(role)}", form) for form in forms):
            return distance
    return None


WHOLE_PENSION = 3  # the ranks of `Member Pension`, of `Pre 97 Pension` and of `Amount`
PART_OF_PENSION = 4
BARE_AMOUNT = 5


def _rank_of_amount(role: str, heading: str) -> int | None:
    said = words(heading)
    is_spouses = bool(re.search(_SAYS_SPOUSE, said))
    if is_spouses != (role == "spouse_pension") or re.search(_NOT_AN_AMOUNT, said) or "%" in heading:
        return None
    is_whole = _is_whole(re.sub(_SAYS_SPOUSE, "", said).strip())
    if re.search(_SAYS_PENSION, said):
        return WHOLE_PENSION if is_whole else PART_OF_PENSION
    return BARE_AMOUNT if is_whole and re.search(r"\b(amount|amt)\b", said) else None


def _is_whole(said: str) -> bool:
    return all(len(word) <= _LONGEST_WORD and _OF_A_WHOLE_PENSION.fullmatch(word) for word in said.split())


def is_title(heading: str) -> bool:
    """Return whether a heading is that of Mr and Mrs."""
    return bool(re.fullmatch(r"(member)?(title|salutation|honorific|(name)?prefix)", essence(heading)))


def is_year_of_birth(heading: str) -> bool:
    return bool(re.search(_PART_OF_BIRTH, essence(heading)))


def is_part_of_birth(part: str, heading: str) -> bool:
    """Return whether a heading is that of the "month" or the "day" of birth."""
    return bool(re.fullmatch(f"{part}(of)?birth|(birth|dob){part}|{part[0]}ob", _WHOSE.sub("", essence(heading))))


def is_heading(text: str) -> bool:
    """Return whether a cell is a heading of a member file. It helps to find their row, so a title must not pass."""
    ranks = {role: rank(role, text) for role in ROLES if role not in OPTIONAL}
    if ranks.pop("pension") in (0, 1, 2, WHOLE_PENSION):
        return True
    return any(found is not None for found in ranks.values())
