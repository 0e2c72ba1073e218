"""The steps of a valuation, from scored members to its tables: without a basis file, and with one."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.members import DEFERRED, Members
from lsoa_risk.errors import plural
from lsoa_risk.portfolio import cautions
from lsoa_risk.portfolio.assumption import credibility, effects
from lsoa_risk.portfolio.assumption.credibility import Credibility
from lsoa_risk.portfolio.assumption.own_deaths import model_of_deaths
from lsoa_risk.portfolio.assumption.plan import Plan
from lsoa_risk.portfolio.assumption.recommend import ASSUMPTION_COLUMNS, percentages_table, recommend
from lsoa_risk.portfolio.basis import Basis
from lsoa_risk.portfolio.book import Book, open_book
from lsoa_risk.portfolio.experience import checks, ratios
from lsoa_risk.portfolio.experience.study import Study, run_study
from lsoa_risk.portfolio.experience.window import Window
from lsoa_risk.portfolio.longevity import simulate
from lsoa_risk.portfolio.mortality import ImprovedRates
from lsoa_risk.portfolio.scored_file import ScoredFile
from lsoa_risk.portfolio.value import breakdown, coverage, groupings, value_members, value_on


@dataclass(frozen=True, kw_only=True)
class Valued:
    """All that a valuation found."""

    book: Book
    values: pd.DataFrame  # a row for each member
    tables: dict[str, pd.DataFrame]
    study: Study | None
    by_amounts: bool = True  # whether the credibility rests on amounts, or on lives


def value_plainly(scored: ScoredFile, basis: Basis, rates: ImprovedRates, seed: int) -> Valued:
    """Return the valuation that flags describe, in which every member has the same kind of pension."""
    book = open_book(_all_alike(scored.members), scored.area, scored.curves, basis)
    cautions.warn_of_the_unscored(book, scored)
    log.progress("Valuing the members", 0)
    values = value_members(book)
    tables = _breakdowns(book, values, ("total", "decile", "sex", "age"))

    members = book.members
    study = None
    if members.entry is not None and members.death is not None:
        study = run_study(book, Window(first_day=None, last_day=basis.date, deferreds=True))
    if study is not None:
        checks.check_study(study)
        checks.amounts_are_sound(study, withheld_if_not=False)
        tables["experience"] = ratios.by_decile(book, study, by_amounts=True)
    cautions.warn_of_ignored_columns(scored.members, has_experience=study is not None)

    if rates.projection:
        outcomes = simulate(book, values, rates, seed)
        tables["longevity"] = outcomes.measures()
        tables["paths"] = pd.DataFrame(vars(outcomes))
    return Valued(book=book, values=values, tables=tables, study=study)


def _all_alike(members: Members) -> Members:
    """Return the members without what only a basis uses. Each waits for the one retirement age, which may be 0."""
    everybody_waits = np.full(len(members), DEFERRED)
    return replace(
        members, status=everybody_waits, person=None, retirement_age=None, commencement=None, spouse_pension=None
    )


def _breakdowns(book: Book, values: pd.DataFrame, names: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    ways = groupings(book)
    tables = {name: breakdown(book, values, name, ways[name]) for name in names}
    return tables | {"coverage": coverage(book)}


def value_on_plan(scored: ScoredFile, plan: Plan) -> Valued:
    """Return the valuation that a basis file describes, with its recommendation."""
    book = open_book(scored.members, scored.area, scored.curves, plan.basis)
    cautions.warn_of_the_unscored(book, scored)
    cautions.warn_of_doubtful_statuses(book)
    log.progress("Valuing the members", 0)
    values = value_members(book)

    study = _study(book, plan)
    by_amounts = study is None or checks.amounts_are_sound(study, withheld_if_not=True)
    trust = _credibility(study, by_amounts, plan.tau)
    recommended = recommend(book, plan.tables, trust)
    signed = plan.tables.at_percentages(recommended.signed)
    on_signed = value_on(book, signed)
    values["percent"] = 100 * recommended.own
    for name, by_row in on_signed.items():
        values[f"{name}_recommended"] = by_row

    tables = _breakdowns(book, values, ("total", "decile", "sex", "age", "status"))
    percentages = percentages_table(book, plan.tables, recommended, trust)
    tables["assumption"] = percentages.loc[percentages["lives"] > 0, ASSUMPTION_COLUMNS]
    tables["percentages"] = percentages
    tables["effects"] = effects.sensitivities(book, plan, recommended, values)
    tables["life_expectancy"] = effects.life_expectancies(plan, recommended)
    tables["cashflows"], tables["total"]["duration"] = effects.cashflows(book, signed)
    if study is not None:
        tables["experience"] = ratios.by_decile(book, study, by_amounts)
        tables["actual_expected"] = ratios.by_factor(book, study, by_amounts)
        model = model_of_deaths(study, scored.curves, by_amounts)
        if model is not None:
            tables["model"] = model
    return Valued(book=book, values=values, tables=tables, study=study, by_amounts=by_amounts)


def _study(book: Book, plan: Plan) -> Study | None:
    members = book.members
    if plan.window is None:
        if deaths := int((members.deaths == 1).sum()):
            log.warn(
                f"The file has {plural(deaths, 'death')}, which the recommendation does not use. To use them, add "
                "[experience] to the basis, with the `start` from which every death is in the file."
            )
        return None
    if members.death is None:
        log.warn(
            f"The basis has [experience], but {members.source} has no dates of death, so the recommendation rests on "
            "postcodes alone. Add a column 'date of death', or take [experience] out of the basis."
        )
        return None
    study = run_study(book, plan.window)
    if study is None:
        log.warn("Nobody was at risk in the window of [experience], so the recommendation rests on postcodes alone.")
    else:
        checks.check_study(study)
    return study


def _credibility(study: Study | None, by_amounts: bool, tau: float) -> Credibility:
    if study is None:
        return credibility.without_experience(tau)
    weight = study.at_risk.pension if by_amounts else np.ones(len(study.lives))
    return credibility.credibility(study.lives, weight, study.at_risk.died, study.rated, tau, study.pooled)
