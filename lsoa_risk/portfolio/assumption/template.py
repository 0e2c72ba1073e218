"""The commented basis file that `index` and `demo` write, for users to copy."""

import datetime

YEARS_STUDIED = 5

_TEMPLATE = """\
# A valuation basis. Copy it, review every line, and run:
#   lsoa-risk value members.xlsx --basis basis.toml --out valuation
# The figures here are examples, and not advice. A line that starts with # is off. Files are named from this folder.

# scheme = "The scheme's name"  # for the top of the report
# prepared_by = "Your name"
date = {date}
interest = 0.04    # a year; or a file of spot rates, such as "curve.csv"
inflation = 0.025  # needed only if an increase is "inflation"

# The tables of which percentages are recommended. With none, they are percentages of the national rates.
# Dependants and deferred members take the pensioners' tables, unless you add [tables.dependant.female] and so on.
# [tables.pensioner.male]
# name = "Male pensioners, by amounts"  # for the report; by default, the file's name
# file = "tables.xlsx"
# sheet = "Pensioners"  # if there are several
# column = "Males"      # if there are several
# year = 2013           # that its rates are for
# percent = 100         # your present assumption, to compare with
# [tables.pensioner.female]
# file = "tables.xlsx"
# column = "Females"
# year = 2013

[improvements]
long_term = 0.0125  # the yearly fall in death rates, in the end
# initial = 0.015   # the fall at first; by default, the nation's recent one at each age
# start = 2020      # the last year of that first rate
# file = "improvements.csv"  # your own rates by sex, age and year, in place of the three lines above

# The scheme's own deaths. Every death from `start` on must be in the member file. If it has none, delete this table.
[experience]
start = {start}
# end = {date}  # by default, the valuation date
# exclude_years = [2020, 2021]
# tau = 0.10  # the typical error of the estimate from postcodes. A larger one gives the deaths more weight.

[benefits]
increase = "inflation"  # each year in payment; or a number
revaluation = 0.025     # each year until a deferred member retires
retirement_age = 65     # for deferred members who have none in the file
guarantee_years = 5
spouse_fraction = 0.5   # of the member's pension, where the file gives no spouse's pension
married = {{ male = 0.85, female = 0.75 }}
age_gap = 3             # years by which a wife is younger, where the file gives no date of birth

# If the pension is in several columns, name each one by its heading.
# [benefits.pensions."Pre 97"]
# increase = 0
# [benefits.pensions."Post 97"]
# increase = "inflation"
# floor = 0
# cap = 0.05

[rating]
# reference_risk = 0.9  # the mean postcode risk of the tables' own population. The risks then multiply the tables.
# case = "C"            # care homes: "A" each area's own, "B" none, "C" the average
# converge_at = 110     # the age by which differences between neighbourhoods have faded
"""


def basis_template(date: datetime.date) -> str:
    """Return the file's text, for a valuation on this date, which is not 29 February."""
    return _TEMPLATE.format(date=date, start=date.replace(year=date.year - YEARS_STUDIED))
