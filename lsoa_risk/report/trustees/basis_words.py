"""A basis in words, for the end of the report."""

from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.io.results import StoredResults
from lsoa_risk.portfolio.assumption.plan import Plan
from lsoa_risk.portfolio.assumption.settings import INFLATION, Settings
from lsoa_risk.portfolio.lives import GROUP_STATUSES
from lsoa_risk.portfolio.scored_file import ScoredFile
from lsoa_risk.portfolio.valuing import Valued
from lsoa_risk.report.trustees.figures import day, group_name, in_a_list, yearly_rate
from lsoa_risk.report.valuation_words import CARE_HOMES, columns_read, index_words, interest_words


def title(settings: Settings, results: StoredResults) -> str:
    """Return the line under the report's heading."""
    author = settings.prepared_by and f"Prepared by {settings.prepared_by}"
    return ". ".join(filter(None, [settings.scheme, author, results.title]))


def assumptions(valued: Valued, plan: Plan, scored: ScoredFile, results: StoredResults) -> dict[str, str]:
    """Return each assumption in words, under its heading."""
    words = {
        "Valuation date": day(plan.basis.date),
        "Interest": interest_words(plan.basis.interest),
        "Payments": _payments(plan.settings),
        "Deferred members": _deferreds(plan.settings),
        "Spouses": _spouses(plan.settings),
        "Base table": _tables(valued, plan),
        "Improvements": _improvements(plan),
        "Rating": _rating(plan, scored),
        "Experience": _experience(valued, plan),
        "Credibility": _credibility(valued, plan),
        "Prudence": "none. This is a best estimate, and any margin is for the trustees to choose.",
        "Columns read": columns_read(scored),
    }
    if results.edition:
        words["Risks"] = index_words(results)
    return words


def _increase(settings: Settings, increase: float | str) -> str:
    rate = f"{yearly_rate(settings.rate(increase))} a year"
    return f"{rate}, with inflation" if increase == INFLATION else rate


def _payments(settings: Settings) -> str:
    rules = settings.benefits
    rises = [f"'{name}' by {yearly_rate(settings.tranche_rate(one))} a year" for name, one in rules.pensions.items()]
    rising = in_a_list(rises) if rises else f"by {_increase(settings, rules.increase)}"
    words = f"monthly in advance, rising on each anniversary: {rising}."
    if rules.guarantee_years:
        words += f" They are guaranteed for {rules.guarantee_years:g} years from their start, where that is known."
    return words


def _deferreds(settings: Settings) -> str:
    rules = settings.benefits
    return (
        f"they retire at their own retirement age, or else at {rules.retirement_age:g}. "
        f"Until then their pensions rise by {_increase(settings, rules.revaluation)}."
    )


def _spouses(settings: Settings) -> str:
    rules = settings.benefits
    gap = f"{abs(rules.age_gap):g} years {'younger' if rules.age_gap >= 0 else 'older'}"
    return (
        f"{rules.married.male:.0%} of men and {rules.married.female:.0%} of women are married. Unless the file says "
        f"otherwise, a spouse gets {rules.spouse_fraction:.0%} of the pension, and a wife is {gap} than her husband. "
        "Check these against the scheme's own rules and members."
    )


def _tables(valued: Valued, plan: Plan) -> str:
    """Name each table once, with the groups that take it."""
    takers: dict[str, list[str]] = {}
    for row in valued.tables["percentages"].itertuples():
        table = plan.tables.tables[GROUP_STATUSES.index(row.status), SEX_NAMES.index(row.sex)]
        entry = plan.settings.table_for(row.status, row.sex)
        words = table.name
        if entry is not None:
            words += f", for the year {entry.year:g}"
            if entry.percent != 100:
                words += f" and at {entry.percent:g}% in the figures before rating"
        if table.extended:
            words += ", extended to age 120 along a fitted curve"
        takers.setdefault(words, []).append(group_name(row.sex, row.status))
    if len(takers) == 1:
        return f"{next(iter(takers))}."
    return " ".join(f"For {in_a_list(groups)}: {words}." for words, groups in takers.items())


def _improvements(plan: Plan) -> str:
    chosen = plan.settings.improvements
    if chosen is None:
        return "none"
    if plan.convergence is None:
        name = chosen.file if isinstance(chosen.file, str) else "a table that was given"
        return f"the rates by age and year in {name}, whose last year is held."
    if chosen.initial is None:
        initial = f"the nation's own pace at each age in {plan.initial_years}"
    else:
        initial = f"{yearly_rate(chosen.initial)} a year"
    long_term = yearly_rate(plan.convergence.long_term)
    return (
        f"up to {plan.convergence.start}, death rates fall at {initial}. Over the next 5 to 20 years, depending on "
        f"age, that moves smoothly to the long-term rate of {long_term} a year. Both fade from age 85 to nothing at "
        "110. This is an open method, and not the CMI's model."
    )


def _rating(plan: Plan, scored: ScoredFile) -> str:
    if plan.national is None:
        rates = f"the table's, divided by the risk of its own population, {plan.settings.rating.reference_risk:g},"
    else:
        rates = plan.national.name
    words = (
        f"death rates are {rates} multiplied by the risk of the member's neighbourhood at each age, as it would be "
        f"with {CARE_HOMES[scored.case]}."
    )
    if scored.curves.by_age:
        words += f" Differences between neighbourhoods fade to nothing at age {scored.curves.knots[-1]:g}."
    return words


def _experience(valued: Valued, plan: Plan) -> str:
    window = valued.study.window if valued.study else plan.window
    if window is None:
        return "not studied"
    assert window.first_day is not None
    words = f"from {day(window.first_day)} to {day(window.last_day)}"
    if window.excluded_years:
        words += f", without {in_a_list(list(map(str, window.excluded_years)))}"
    words += f". Deferred members are {'included' if window.deferreds else 'left out'}."
    members = valued.book.members
    if members.entry is None and members.commencement is None:
        words += " The file does not say when pensions started, so everybody is at risk from the start of the study."
    return words


def _credibility(valued: Valued, plan: Plan) -> str:
    words = (
        f"the estimate from postcodes is taken to have a typical error of {yearly_rate(plan.tau)}. "
        "That is a judgement, and not a measurement. It sets the range"
    )
    if valued.study is None:
        return f"{words}."
    counted_by = "amounts" if valued.by_amounts else "lives"
    return f"{words}, and the weight of the scheme's own deaths, which count by {counted_by}."
