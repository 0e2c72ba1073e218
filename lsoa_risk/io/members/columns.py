"""Choose the column for each role: by its heading, and where that does not settle it, by what it holds."""

import re
from collections.abc import Callable, Mapping, Sequence

import pyarrow as pa

from lsoa_risk import remedy
from lsoa_risk.data.dates import WrittenDates
from lsoa_risk.data.member_words import DEAD, is_blank, member_sex, member_status, parse_outcome, says_alive, words
from lsoa_risk.data.members import UNKNOWN
from lsoa_risk.data.postcodes import read_typed_postcodes
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.headings import code_columns, plain
from lsoa_risk.io.members import roles
from lsoa_risk.io.tables.sheet import Sheet

_STANDS_IN_FOR = {"birth_date": "age", "postcode": "area"}  # and so gives way if the user names that column
_MARKS_OF_SCORING = {"postcode_clean", "status", "f1"}
_OWN_STATUSES = {"ok", "terminated", "outside_study", "not_found", "partial", "malformed", "missing", "bad_member"}
_ADDRESS_LINE = r"\b(address|addr|add|ad|line|street|town|city|county|country)(?![a-z])"
_NOT_AT_HOME = r"\b(employer|company|work|office|bank|branch|previous|prev|old|former|spouse|partner|kin|gp|adviser)"
_AMOUNT = re.compile(r"[^0-9]{0,8}[0-9][0-9., '\u00a0\u202f]*[^0-9]{0,12}")


class Columns:
    """The roles of one sheet's columns.

    Attributes:
        headings: As the user first wrote them, and blank for the columns that scoring added.
        chosen: The position of each role that has one.
        doubts: The columns that have an equal claim to a role, which then has none.
        rivals: Those with a weaker claim than the chosen one.
        address: The lines of an address, if the postcode is in whichever comes last.
        birth_parts: The columns of the year, the month and any day of birth, if each has its own.
    """

    def __init__(self, sheet: Sheet, named: Mapping[str, str], scored: bool = False) -> None:
        self.sheet = sheet
        self.named = named
        self.scored = scored
        self.headings = self._original_headings()
        self.chosen: dict[str, int] = {}
        self.doubts: dict[str, list[int]] = {}
        self.rivals: dict[str, list[int]] = {}
        self.address: list[int] = []
        self.birth_parts: list[int] = []

        for role, heading in named.items():
            self._choose(role, [self.headed(heading)])
        for role in roles.ROLES:
            if role not in named and _STANDS_IN_FOR.get(role) not in named:
                self._choose(role, self._candidates(role))
        self._find_area()
        self._find_postcodes()
        self._find_titles()
        self._find_parts_of_birth()
        self._prefer_age_to_year_of_birth()
        self._sort_outcomes()

    def _original_headings(self) -> list[str]:
        headings = self.sheet.headings
        if not (self.scored or set(headings) >= _MARKS_OF_SCORING):
            return list(headings)
        original = {f"{name}{roles.SUFFIX}": name for name in roles.OWN_COLUMNS}
        original |= dict.fromkeys(roles.OWN_COLUMNS, "")
        original |= {"area": "area", f"area{roles.SUFFIX}": ""}
        return [original.get(heading, heading) for heading in headings]

    def headed(self, wanted: str) -> list[int]:
        """Return the columns with the heading that a user gave."""
        for headings in (self.headings, self.sheet.headings, self.sheet.written_headings):
            exact = [column for column, heading in enumerate(headings) if heading == wanted]
            alike = [column for column, heading in enumerate(headings) if plain(heading) == plain(wanted) != ""]
            if found := [column for column in exact or alike if self.headings[column]]:
                return found
        return []

    def claiming(self, role: str) -> list[int]:
        """Return the column that has a role, or those with an equal claim to it."""
        return [self.chosen[role]] if role in self.chosen else self.doubts.get(role, [])

    def lacks(self, role: str) -> bool:
        """Return whether nothing has, or may have, this role, and the user named nothing for it."""
        return not self.claiming(role) and role not in self.named

    def unused(self) -> list[int]:
        """Return the user's columns that have no role, and no equal claim to one."""
        claimed = {*self.chosen.values(), *self.address, *self.birth_parts}
        claimed.update(*self.doubts.values())
        return [column for column, heading in enumerate(self.headings) if heading and column not in claimed]

    def values(self, column: int) -> list[str]:
        """Return a column's first few values, without blanks and their placeholders."""
        return [text for text in self.sheet.sampled(column) if not is_blank(text)]

    def share(self, column: int, test: Callable[[str], object]) -> float:
        values = self.values(column)
        passing = {text for text in set(values) if test(text)}
        return sum(text in passing for text in values) / max(len(values), 1)

    def holds_amounts(self, column: int) -> bool:
        is_empty = not self.values(column)
        return is_empty or (self.share(column, _AMOUNT.fullmatch) > 0.5 and not self.sheet.is_percent(column))

    def share_of_postcodes(self, column: int) -> float:
        values = self.values(column)
        return float(read_typed_postcodes(pa.chunked_array([values], pa.string())).whole.mean()) if values else 0.0

    def quoted(self, columns: Sequence[int]) -> str:
        return listed(f"'{self.headings[column]}'" for column in columns)

    def doubt(self, role: str) -> str:
        """Return a message that names the columns with an equal claim to a role."""
        tied = self.doubts[role]
        first = self.headings[tied[0]]
        if len({self.headings[column] for column in tied}) == 1:
            return f"{self.sheet.label}: two columns are headed '{first}'. Remove or rename one."
        return (
            f"{self.sheet.label}: '{role}' could be any of the columns {self.quoted(tied)}. "
            f"{remedy.choose_column(role, first)}"
        )

    def check(self) -> None:
        """Refuse a named column that is absent, and a doubt about any role that scoring cannot do without."""
        for role, heading in self.named.items():
            if role not in self.chosen and role not in self.doubts and not (self.scored and role == "area"):
                raise InputError(f"{self.sheet.label}: there is no column '{heading}'. Check its spelling.")
        for role in self.doubts:
            if role in self.named or role not in (*roles.OPTIONAL, "pension"):
                raise InputError(self.doubt(role))

    def _choose(self, role: str, ranked: Sequence[list[int]]) -> None:
        """`ranked` has the candidates in groups of equal claim, the best first."""
        groups = [group for group in ranked if group]
        if not groups:
            return
        if len(groups[0]) > 1:
            self.doubts[role] = groups[0]
        else:
            self.chosen[role] = groups[0][0]
        self.rivals[role] = [column for group in groups[1:] for column in group]

    def _candidates(self, role: str) -> list[list[int]]:
        groups: dict[tuple[bool, int], list[int]] = {}
        shared = self.claiming("died") if role == "member_status" else []  # a status may tell of both
        for column in [*self.unused(), *shared]:
            rank = roles.rank(role, self.headings[column])
            if rank is not None and (rank <= 1 or self._could_hold(role, column, rank)):
                is_weak = role == "member_status" and rank > 1 and not self._holds_statuses(column)
                groups.setdefault((is_weak, rank), []).append(column)
        return [self._totals_among(groups[key]) for key in sorted(groups)]

    def _totals_among(self, columns: list[int]) -> list[int]:
        totals = [column for column in columns if "total" in words(self.headings[column])]
        is_loose = roles.rank("pension", self.headings[columns[0]]) == roles.WHOLE_PENSION
        return totals if totals and is_loose else columns

    def _could_hold(self, role: str, column: int, rank: int) -> bool:
        if role == "spouse_pension" or (role == "pension" and rank > 2):
            return self.holds_amounts(column)
        if role == "member_id":  # as against a name
            return self.share(column, re.compile("[0-9]").search) > 0.5
        if role == "member_status":
            is_ours = set(self.values(column)) <= _OWN_STATUSES  # the file was scored twice, or the column is empty
            return not is_ours and ("status" in plain(self.headings[column]) or self._holds_statuses(column))
        return True

    def _holds_statuses(self, column: int) -> bool:
        meanings = roles.legend(self.headings[column])
        return self.share(column, lambda text: member_status(meanings.get(text.lower(), text)) >= 0) > 0

    def _find_area(self) -> None:
        """Go by the heading, unless that is some other kind of area and another column holds LSOA codes."""
        if self.scored and "area" in self.headings:
            self.chosen["area"] = self.headings.index("area")
        elif "area" not in self.named and "area" not in self.doubts:
            coded = code_columns(self.sheet, "01")
            if coded and self.chosen.get("area") not in coded:
                self.chosen["area"] = coded[0]

    def _find_postcodes(self) -> None:
        """Find them by content, where no heading shows where anybody lives."""
        has_areas = "area" in self.chosen and self.share(self.chosen["area"], re.compile("[0-9]").search) > 0
        if not self.lacks("postcode") or has_areas or self.scored or "area" in self.named:
            return
        at_home = [column for column in self.unused() if not re.search(_NOT_AT_HOME, words(self.headings[column]))]
        shares = {column: share for column in at_home if (share := self.share_of_postcodes(column))}
        lines = [column for column in shares if re.search(_ADDRESS_LINE, words(self.headings[column]))]
        filled_in = sum(shares[column] * len(self.values(column)) for column in lines)
        others = [column for column in shares if shares[column] > 0.5 and column not in lines]
        if len(lines) > 1 and not others and len(self.sheet.sample) / 2 < filled_in <= len(self.sheet.sample):
            self.address = lines
            self.chosen["postcode"] = lines[-1]
        else:
            self._choose("postcode", [[column for column in shares if shares[column] > 0.5]])

    def _find_titles(self) -> None:
        if self.lacks("sex"):
            titles = [column for column in self.unused() if roles.is_title(self.headings[column])]
            sexed = [column for column in titles if self.share(column, lambda text: member_sex(text) != UNKNOWN) > 0.5]
            self._choose("sex", [sexed])

    def _find_parts_of_birth(self) -> None:
        birth = self.claiming("birth_date")
        free = [*birth, *self.unused()]
        is_part = re.compile(r"[0-9]{1,4}(\.0)?|[A-Za-z]+").fullmatch
        if not birth or any(self.share(column, is_part) <= 0.5 for column in birth):
            return
        years = [column for column in free if roles.is_year_of_birth(self.headings[column])]
        months = [column for column in free if roles.is_part_of_birth("month", self.headings[column])]
        days = [column for column in free if roles.is_part_of_birth("day", self.headings[column])]
        if len(years) == len(months) == 1 and len(days) <= 1:
            self.birth_parts = [*years, *months, *days]
            self.chosen["birth_date"] = years[0]
            self.doubts.pop("birth_date", None)

    def _prefer_age_to_year_of_birth(self) -> None:
        birth = self.chosen.get("birth_date")
        is_guessed = birth is not None and "birth_date" not in self.named and not self.birth_parts
        if is_guessed and "age" in self.chosen and roles.is_year_of_birth(self.headings[self.chosen["birth_date"]]):
            del self.chosen["birth_date"]

    def _sort_outcomes(self) -> None:
        """A column headed `Deceased` may hold dates, and one headed `Status` may say only who is alive."""
        flag = self.chosen.get("died")
        if flag is not None and "died" not in self.named and self.lacks("death_date") and self._holds_dates(flag):
            self.chosen["death_date"] = self.chosen.pop("died")
        if not self.lacks("died"):
            return
        for column in [*self.unused(), self.chosen.get("member_status")]:
            if column is not None and "status" in plain(self.headings[column]) and self._holds_life_or_death(column):
                if self.chosen.get("member_status") == column:
                    del self.chosen["member_status"]
                self.chosen["died"] = column
                return

    def _holds_dates(self, column: int) -> bool:
        unread = [text for text in set(self.values(column)) if parse_outcome(text) not in (0, 1)]
        return any(WrittenDates.of(unread).dates)

    def _holds_life_or_death(self, column: int) -> bool:
        is_named = column == self.chosen.get("member_status") and "member_status" in self.named
        is_anothers = re.search(_NOT_AT_HOME, words(self.headings[column]))
        if is_named or is_anothers:
            return False
        return self.share(column, lambda text: says_alive(text) or member_status(text) == DEAD) == 1
