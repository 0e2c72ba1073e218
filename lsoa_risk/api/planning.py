"""Read the tables that a basis names, and turn it into a plan for the valuation."""

import datetime
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from lsoa_risk import log, remedy
from lsoa_risk.api.bases import choose_base
from lsoa_risk.api.basis_file import BasisFile
from lsoa_risk.data.dates import in_years
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError
from lsoa_risk.io.base_tables import read_base_table, read_curve, read_improvements
from lsoa_risk.io.results import StoredResults
from lsoa_risk.portfolio.assumption.initial import recent_rates
from lsoa_risk.portfolio.assumption.plan import Plan
from lsoa_risk.portfolio.assumption.settings import Settings, Table
from lsoa_risk.portfolio.base_table import BaseTable, base_table
from lsoa_risk.portfolio.basis import Basis
from lsoa_risk.portfolio.benefits import MONTHLY, Benefits
from lsoa_risk.portfolio.experience.window import Window
from lsoa_risk.portfolio.lives import GROUP_STATUSES, GROUPS
from lsoa_risk.portfolio.percentages import ImprovedTables
from lsoa_risk.portfolio.trend import Convergence, Trend, flat_initial, grid_trend, no_trend

Group = tuple[int, int]  # a status and a sex

_EVERY_GROUP: list[Group] = list(np.ndindex(GROUPS))  # type: ignore[arg-type]


def make_plan(file: BasisFile, results: StoredResults, date: datetime.date) -> Plan:
    """Return the plan for a valuation on this date."""
    with remedy.typed_in(remedy.TOML), remedy.without("columns"):
        return _Planner(file, results, date).plan()


@dataclass
class _Planner:
    file: BasisFile
    results: StoredResults
    date: datetime.date
    _read: dict[int, BaseTable] = field(default_factory=dict)  # by the id of its entry, which several groups may share

    @property
    def settings(self) -> Settings:
        return self.file.settings

    def plan(self) -> Plan:
        settings = self.settings
        window = self._window()
        entries = {group: settings.table_for(GROUP_STATUSES[group[0]], SEX_NAMES[group[1]]) for group in _EVERY_GROUP}
        own_tables = {group: self._table(entry, group[1]) for group, entry in entries.items() if entry}
        stand_ins = [group for group in _EVERY_GROUP if group not in own_tables]
        reference = settings.rating.reference_risk
        national = self._national() if reference is None else None

        tables = {group: self._own_national for group in stand_ins if self._nation_covers(group[1])} | own_tables
        if not tables:
            raise InputError(f"{self.file.name}: these results hold no national rates. Add [tables.pensioner.male].")
        convergence, initial_years = self._convergence()
        trend = self._trend(convergence, [*tables.values(), *([national] if national else [])], window)
        doubts = {group: _stand_in_warning(group) for group in stand_ins} if own_tables else {}
        improved = ImprovedTables(date=in_years(self.date), tables=tables, trend=trend, doubts=doubts)

        percent = np.full(GROUPS, 100.0)
        # A stand-in's population is the nation.
        reference_risk = np.full(GROUPS, 1.0 if own_tables else reference or 1.0)
        for group, entry in entries.items():
            if entry:
                percent[group] = entry.percent
                reference_risk[group] = reference or 1.0
        to_rate = improved
        if national is not None:
            covered = {group: national for group in _EVERY_GROUP if national.covers(group[1])}
            to_rate = ImprovedTables(date=in_years(self.date), tables=covered, trend=trend, doubts={})
        basis = Basis(
            date=self.date,
            interest=self._interest(),
            benefits=_benefits(settings),
            unrated=improved.at_percentages(percent / 100),
            to_rate=to_rate.at_percentages(1),
            reference_risk=reference_risk,
        )
        return Plan(
            settings=settings,
            basis=basis,
            tables=improved,
            national=national,
            convergence=convergence,
            initial_years=initial_years,
            window=window,
        )

    def _interest(self) -> float | list[float]:
        interest = self.settings.interest
        if not isinstance(interest, str):
            return interest
        with remedy.without("columns", "sheet"):
            return read_curve(Path(self.file.folder, interest))

    def _table(self, entry: Table, sex: int) -> BaseTable:
        if id(entry) not in self._read:
            given = self.file.input(entry.file)
            rates = read_base_table(given, sheet=entry.sheet, column=entry.column, year=entry.year, sex=SEX_NAMES[sex])
            table = base_table([rates], entry.year + 0.5)
            self._read[id(entry)] = replace(table, name=entry.name or table.name)
        return self._read[id(entry)]

    @property
    def _has_national(self) -> bool:
        return self.results.base_table is not None or self.results.national is not None

    def _nation_covers(self, sex: int) -> bool:
        return self._has_national and self._own_national.covers(sex)

    @cached_property
    def _own_national(self) -> BaseTable:
        return choose_base(self.results, None, None, self.date)

    def _national(self) -> BaseTable:
        if not self._has_national:
            raise InputError(
                f"{self.file.name}: these results hold no national rates for their risks to multiply. Give tables, and "
                "under [rating] the `reference_risk` of their population."
            )
        return self._own_national

    def _window(self) -> Window | None:
        chosen = self.settings.experience
        if chosen is None:
            return None
        window = Window(
            first_day=chosen.start,
            last_day=chosen.end or self.date,
            excluded_years=tuple(sorted(set(chosen.exclude_years))),
            deferreds=chosen.deferreds,
        )
        if not window.spans():
            raise InputError(
                f"{self.file.name}: [experience] leaves no time between {window.first_day} and {window.last_day}. "
                "Check `start`, `end` and `exclude_years`."
            )
        if window.last_day > max(self.date, datetime.date.today()):
            raise InputError(f"{self.file.name}: the `end` of [experience] is in the future. Give an earlier one.")
        return window

    def _convergence(self) -> tuple[Convergence | None, Span | None]:
        """Return the converging method, if that is the one; and the years that gave its initial rates, if any did."""
        chosen = self.settings.improvements
        if chosen is None or chosen.long_term is None:
            return None, None
        if chosen.initial is not None:
            start = chosen.start or self.date.year
            return Convergence(long_term=chosen.long_term, initial=flat_initial(chosen.initial), start=start), None
        initial, years = recent_rates(self.results)
        return Convergence(long_term=chosen.long_term, initial=initial, start=chosen.start or years.high), years

    def _trend(self, convergence: Convergence | None, tables: list[BaseTable], window: Window | None) -> Trend:
        chosen = self.settings.improvements
        if chosen is None:
            log.warn(
                "The basis has no [improvements], so death rates never fall, and the liability is likely to be too "
                "low. Add that table, with a `long_term` rate or a `file`."
            )
            return no_trend()
        if convergence is not None:
            return convergence.trend()
        given = self.file.input(chosen.file)
        earliest = min(self.date.year, *(int(table.year - 0.5) for table in tables), window.start if window else 9999)
        name = given.name if isinstance(given, Path) else "The grid of improvements"
        return grid_trend(read_improvements(given, sheet=chosen.sheet), name, first_needed=int(earliest) + 1)


def _stand_in_warning(group: Group) -> str:
    sex = SEX_NAMES[group[1]]
    return (
        f"The basis has no table for some {sex}s, so the national rates serve, and their percentages are of those. "
        f"Add [tables.pensioner.{sex}]."
    )


def _benefits(settings: Settings) -> Benefits:
    rules = settings.benefits
    increases = tuple(map(settings.tranche_rate, rules.pensions.values())) or (settings.rate(rules.increase),)
    return Benefits(
        per_year=MONTHLY,
        advance=True,
        increases=increases,
        revaluation=settings.rate(rules.revaluation),
        retirement_age=rules.retirement_age,
        guarantee_years=rules.guarantee_years,
        spouse_fraction=rules.spouse_fraction,
        married=(rules.married.male, rules.married.female),
        age_gap=rules.age_gap,
    )
