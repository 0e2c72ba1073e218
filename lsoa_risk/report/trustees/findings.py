"""What the report opens with. Nothing here draws, so printing a valuation stays quick."""

from collections.abc import Mapping

import pandas as pd

from lsoa_risk.data.members import FEWEST
from lsoa_risk.errors import plural
from lsoa_risk.portfolio.assumption.plan import Plan
from lsoa_risk.portfolio.value import DIED
from lsoa_risk.portfolio.valuing import Valued
from lsoa_risk.report.trustees.figures import PERCENT, POUNDS, SHARE, YEARS, day, group_name, in_a_list, yearly_rate
from lsoa_risk.report.valuation_words import coverage_finding

Tables = Mapping[str, pd.DataFrame]

_YARDSTICKS = {"as given": "the present assumption", "table": "100% of the table"}


def findings(tables: Tables, plan: Plan, valued: Valued) -> list[str]:
    """Return the recommendation, its effect, life expectancy and the deaths, from tables that have their blanks."""
    sentences = [
        _recommendation(tables["percentages"], plan),
        _liability(tables, plan),
        _life_expectancy(tables["life_expectancy"]),
        _experience(tables, valued) if valued.study else _no_experience(plan),
    ]
    coverage = tables["coverage"]
    return sentences + coverage_finding(coverage[coverage["members"] != DIED])  # nobody expects the dead to be valued


def unrated_name(tables: Tables) -> str:
    """Return what the figures before rating are on. A basis that gives a `percent` puts them on that."""
    has_percent = (tables["effects"]["mortality"] == "as given").any()
    return _YARDSTICKS["as given"] if has_percent else "the table"


def _recommendation(percentages: pd.DataFrame, plan: Plan) -> str:
    """The first status, which is the pensioners if there are any, has the opening sentence to itself."""
    is_first = percentages["status"] == percentages["status"].iloc[0]
    first = _percentages(percentages[is_first]).replace(" for ", " of the table for ", 1)
    sentences = [f"The recommended assumption is {first}, {_improving(plan)}."]
    if not is_first.all():
        sentences.append(f"It is {_percentages(percentages[~is_first])}.")
    names = [name.replace("The study's", "the study's") for name in percentages["table"].unique()]
    sentences.append(f"{'The table is' if len(names) == 1 else 'The tables are'} {in_a_list(names)}.")
    return " ".join(sentences)


def _percentages(rows: pd.DataFrame) -> str:
    return in_a_list(
        [f"{PERCENT(row.percent / 100)} for {group_name(row.sex, row.status)}" for row in rows.itertuples()]
    )


def _improving(plan: Plan) -> str:
    if plan.convergence is not None:
        return f"with a long-term rate of {yearly_rate(plan.convergence.long_term)}"
    if plan.settings.improvements is not None:
        return "with the basis's own grid of improvements"
    return "with no improvements"


def _liability(tables: Tables, plan: Plan) -> str:
    effects = tables["effects"].set_index("mortality")
    has_pounds = pd.notna(effects["liability"]["recommended"])
    comparisons = []
    for name, words in _YARDSTICKS.items():
        if name in effects.index:
            amount = f" the {POUNDS(effects['liability'][name])}" if has_pounds else ""
            comparisons.append(f"{_compared(1 / (1 + effects['change'][name]) - 1)}{amount} on {words}")
    compared = ", and ".join(comparisons)

    members = plural(int(tables["total"]["lives"].item()), "member")
    whose = f"On {day(plan.basis.date)}, the liability for {members}"
    if not has_pounds:
        return f"{whose} is {compared}. With under {FEWEST} pensions, no amount is shown."
    return f"{whose} is {POUNDS(effects['liability']['recommended'])}. That is {compared}."


def _compared(change: float) -> str:
    if SHARE.rounded(change) == 0:
        return "much the same as"
    return f"{SHARE(abs(change))} {'more' if change > 0 else 'less'} than"


def _life_expectancy(table: pd.DataFrame) -> str:
    """Each sex's pensioners speak for it, or else its first group; and its deferred members for those who are 45."""
    rows = table[table["mortality"] == "recommended"]
    now = []
    later = []
    for sex, of_sex in rows.groupby("sex", sort=False):
        person = "a man" if sex == "male" else "a woman"
        deferred = of_sex[of_sex["status"] == "deferred"]
        younger = deferred if len(deferred) else of_sex
        now.append(f"{YEARS(of_sex['cohort'].iloc[0])} years for {person}")
        later.append(YEARS(younger["cohort_from_45"].iloc[0]))
    return f"Life expectancy at 65 is {in_a_list(now)}. For those who are 45 now, it will be {in_a_list(later)}."


def _experience(tables: Tables, valued: Valued) -> str:
    table = tables["actual_expected"]
    assert valued.study is not None
    window = valued.study.window
    assert window.first_day is not None
    overall = table[(table["factor"] == "all") & (table["rating"] == "before")].set_index("by")
    ratios = [
        f"{PERCENT(row['ratio'])} by {by} (95% limits {PERCENT(row['low'])} to {PERCENT(row['high'])})"
        for by in ("amounts", "lives")
        if by in overall.index and pd.notna((row := overall.loc[by])["ratio"])
    ]
    deaths = plural(int(overall["deaths"]["lives"]), "death")
    withheld = "" if len(ratios) > 1 else " The ratio by amounts is withheld."
    return (
        f"From {day(window.first_day)} to {day(window.last_day)}, the scheme had {deaths}. "
        f"Against {unrated_name(tables)}, actual over expected is {in_a_list(ratios)}.{withheld}"
    )


def _no_experience(plan: Plan) -> str:
    alone = "The scheme's own deaths were not studied, so this rests on where its members live."
    if plan.settings.rating.reference_risk is not None:
        return alone
    return (
        f"{alone} People with pensions tend to outlive their neighbours, which national rates ignore, so the "
        "percentages may be too high and the liability too low. An experience study or a reference risk corrects that."
    )
