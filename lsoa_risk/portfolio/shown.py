"""The tables of a scoring or a valuation as others may see them: with a blank for whatever could be traced."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.members import FEWEST, Members
from lsoa_risk.portfolio.book import Book, can_be_valued
from lsoa_risk.portfolio.disclosure import OUTSIDE, Grouping, people_in_rows, safe_groups
from lsoa_risk.portfolio.experience.ratios import Split, decile_splits, splits
from lsoa_risk.portfolio.experience.study import Study
from lsoa_risk.portfolio.score import STATUSES
from lsoa_risk.portfolio.statuses import has_status
from lsoa_risk.portfolio.value import fates, groupings

Tables = Mapping[str, pd.DataFrame]

_EVERY_ROW = "every row"
_SCORE_STATUS = "score status"
_MANY = 100  # pensions in payment, among which one more that starts cannot be made out
_FIGURES = 3  # significant, of a year's payments


def shown_by_status(by_status: pd.DataFrame, members: Members, status: Ints) -> pd.DataFrame:
    """Return the scores' summary. `status` holds each row's position in STATUSES."""
    if members.pension is None:
        return by_status
    safe = _safe_in_scores(members, status, people_in_rows(members))
    shown = _blanked(by_status, ~by_status["status"].isin(safe[_SCORE_STATUS]), ["pension", "share_of_pension"])
    return shown if safe[_EVERY_ROW] else shown.assign(share_of_pension=np.nan)


def _score_groupings(status: Ints) -> dict[str, Grouping]:
    return {_EVERY_ROW: Grouping.one(np.ones(len(status), bool)), _SCORE_STATUS: Grouping(status, STATUSES)}


def _safe_in_scores(members: Members, status: Ints, people: Floats) -> dict[str, set[str]]:
    """A valuation will print its total, so the summary leaves room for that: with a basis, and without."""
    valued = [can_be_valued(members)]
    if members.status is not None:
        valued.append(valued[0] & has_status(members))
    own = _score_groupings(status)
    choices = [safe_groups({"valued": Grouping.one(rows), **own}, people) for rows in valued]
    return {name: set.intersection(*(safe[name] for safe in choices)) for name in own}


def _printed_by_scores(members: Members, status: Ints, people: Floats) -> dict[str, Grouping]:
    safe = _safe_in_scores(members, status, people)
    printed = {}
    for name, grouping in _score_groupings(status).items():
        is_shown = np.array([label in safe[name] for label in grouping.labels])
        printed[f"printed {name}"] = grouping.among(is_shown[grouping.position])
    return printed


def shown_valuation(
    tables: Tables, book: Book, study: Study | None, as_scored: Members, status: Ints
) -> dict[str, pd.DataFrame]:
    """Return a valuation's tables.

    Args:
        tables: `Valuation.tables`.
        book: The portfolio.
        study: Its experience study, if it has one.
        as_scored: Its members as `score` read them, since what that printed may be at hand too.
        status: Each row's position in STATUSES.
    """
    people = people_in_rows(as_scored)
    of_valued = {name: grouping.among(book.valued) for name, grouping in groupings(book).items() if name in tables}
    in_order = {
        "total": of_valued.pop("total"),
        **_printed_by_scores(as_scored, status, people),
        _EVERY_ROW: _score_groupings(status)[_EVERY_ROW],
        "coverage": fates(book),
        **of_valued,
    }
    safe = safe_groups(in_order, people)

    shown = dict(tables)
    for name in ("total", "coverage", *of_valued):
        table = tables[name]
        label, _, *amounts = table.columns  # the second is the lives
        shown[name] = _blanked(table, ~table[label].isin(safe[name]), amounts)
    if not safe[_EVERY_ROW]:
        shown["coverage"] = shown["coverage"].assign(share_of_pension=np.nan)
    shown["total"] = shown["total"].assign(change=tables["total"]["change"])  # a ratio, which no pension scales
    if not safe["total"]:
        shown |= _without_pounds(tables)
    elif "cashflows" in tables:
        shown["cashflows"] = _shown_cashflows(tables["cashflows"], book, people)
    if study is not None:
        shown |= _shown_experience(tables, book, study)
    return shown


def _blanked(table: pd.DataFrame, is_hidden: pd.Series | Bools, columns: list[str]) -> pd.DataFrame:
    return table.assign(**{name: table[name].mask(is_hidden) for name in columns})


def _without_pounds(tables: Tables) -> dict[str, pd.DataFrame]:
    """Return the tables that a scheme too small to show its total must blank or empty as well."""
    shown = {name: tables[name].iloc[:0] for name in ("paths", "cashflows") if name in tables}
    if "effects" in tables:
        shown["effects"] = tables["effects"].assign(liability=np.nan)
    if "longevity" in tables:
        amounts = ["mean", "standard_deviation", "value_at_risk", "expected_shortfall"]
        shown["longevity"] = tables["longevity"].assign(**dict.fromkeys(amounts, np.nan))
    return shown


def _shown_cashflows(cashflows: pd.DataFrame, book: Book, people: Floats) -> pd.DataFrame:
    """Return `year, total`, rounded. A year is blank if its step up would show the pensions of a few who retire."""
    start_year = book.pensions.deferment[book.valued].astype(np.intp)
    started = np.cumsum(np.bincount(start_year, people[book.valued], len(cashflows)))
    totals: list[float] = []
    started_when_last_shown = 0.0
    for in_payment, total in zip(started, cashflows["total"], strict=False):
        newcomers = round(in_payment - started_when_last_shown, 6)
        if in_payment >= _MANY or newcomers >= FEWEST or (newcomers == 0 and in_payment > 0):
            totals.append(round(float(f"{total:.{_FIGURES}g}")))
            started_when_last_shown = in_payment
        else:
            totals.append(np.nan)
    return pd.DataFrame({"year": cashflows["year"], "total": np.array(totals, float)})


def _shown_experience(tables: Tables, book: Book, study: Study) -> dict[str, pd.DataFrame]:
    """By amounts, only ratios are shown, and only where they do not give away the pensions of a few of the dead."""
    by_decile, overall = decile_splits(book, study)
    in_order = dict(splits(book, study)) if "actual_expected" in tables else {"all": overall}
    in_order["decile"] = by_decile
    dead = {name: _of_the_dead(study, split) for name, split in in_order.items()}
    safe = safe_groups(dead, (study.at_risk.pension > 0).astype(float))

    def ratios(table: pd.DataFrame, is_safe: pd.Series | Bools) -> pd.DataFrame:
        is_amounts = table["by"] == "amounts"
        shown = _blanked(table, is_amounts, ["actual", "expected"])
        return _blanked(shown, is_amounts & (~is_safe | (table["deaths"] < FEWEST)), ["ratio", "low", "high"])

    experience = tables["experience"]
    shown = {"experience": ratios(experience, experience["decile"].isin(safe["decile"] | safe["all"]))}
    if "actual_expected" in tables:
        table = tables["actual_expected"]
        pairs = zip(table["factor"], table["group"], strict=True)
        shown["actual_expected"] = ratios(table, np.array([group in safe[factor] for factor, group in pairs]))
        shown["percentages"] = _shown_percentages(tables["percentages"], safe)
    return shown


def _shown_percentages(percentages: pd.DataFrame, safe: Mapping[str, set[str]]) -> pd.DataFrame:
    """The percentage from the experience alone is a ratio by amounts in another form."""
    if "sex and status" in safe:
        studied_status = percentages["status"].replace({"deferred": "pensioner", "spouse": "dependant"})
        is_safe = (percentages["sex"] + " " + studied_status).isin(safe["sex and status"])
    else:
        is_safe = percentages["sex"].isin(safe["sex"])
    is_safe &= percentages["deaths"] >= FEWEST
    return _blanked(percentages, ~is_safe, ["percent_experience", "actual_over_expected", "factor"])


def _of_the_dead(study: Study, split: Split) -> Grouping:
    position = np.full(len(study.lives), OUTSIDE)
    position[split.life[split.died]] = split.group[split.died]
    return Grouping(position, split.labels)
