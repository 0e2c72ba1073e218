"""Try to work out a few members' pensions from all that scoring and valuing show."""

import html
import itertools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsoa_risk.portfolio.disclosure import Grouping, safe_groups
from tests.portfolio.schemes import DATE, basis, known_risks, members

pytestmark = pytest.mark.usefixtures("log")

SECRET = 77_777_777  # amounts are large, so that no sum of three comes near it by chance


@given(st.integers(1, 13), st.integers(0, 2**32 - 1))
def test_no_combination_of_shown_sums_rests_on_under_five_people(size, seed):
    rng = np.random.default_rng(seed)
    groupings = {name: Grouping(rng.integers(-1, 2, size) if name else np.zeros(size, int), "ab") for name in range(4)}
    safe = safe_groups(groupings, np.ones(size))
    sums = [groupings[name].position == "ab".index(label) for name in safe for label in safe[name]]
    shown = np.array([np.zeros(size), *sums], float)
    # A combination that rests on these few alone vanishes on all the others.
    for few in itertools.combinations(range(size), min(size, 4)):
        others = np.delete(shown, few, axis=1)
        assert (np.linalg.matrix_rank(others) if others.size else 0) == np.linalg.matrix_rank(shown)


def test_only_what_must_be_hidden_is():
    sizes = [500, 300, 40, 2]
    groupings = {
        "total": Grouping.one(np.ones(sum(sizes), bool)),
        "band": Grouping(np.repeat(range(4), sizes), "abcd"),
        "half": Grouping(np.arange(sum(sizes)) % 2, "xy"),
    }
    assert safe_groups(groupings, np.ones(sum(sizes))) == {"total": {"all"}, "band": {"a", "b"}, "half": {"x", "y"}}
    assert safe_groups({"total": Grouping.one(np.ones(5, bool))}, np.ones(5)) == {"total": {"all"}}


def everything_shown(rows, tmp_path, **options):
    """Return the amounts and the fractions in the messages, the report, the workbook and the record."""
    scores = known_risks().score(rows, date=DATE)
    valuation = known_risks().value(scores, **options)
    valuation.save(tmp_path)
    page = re.sub(r"(?s)<style.*?</style>|<[^>]+>", " ", (tmp_path / "report.html").read_text(encoding="utf-8"))
    sheets = pd.read_excel(tmp_path / "valuation.xlsx", None, engine="calamine").values()
    texts = [repr(scores), repr(valuation), *scores.warnings, html.unescape(page), *(s.to_csv() for s in sheets)]
    texts.append((tmp_path / "valuation.json").read_text(encoding="utf-8"))
    found = re.findall(r"([0-9]{1,3}(?:,[0-9]{3})+(?![0-9.])|[0-9]+(?:\.[0-9]+)?)(%?)", " ".join(texts))
    numbers = np.unique([float(number.replace(",", "")) / (100 if per_cent else 1) for number, per_cent in found])
    return valuation, numbers[numbers > 3000], numbers[(numbers > 0) & (numbers < 1)]


def scheme(**odd_one):
    rng = np.random.default_rng(0)
    usual = members(np.repeat([0.8, 1.2], 12), age=70.0, pension=rng.integers(400_000, 900_000, 24), date_of_death="")
    odd = usual[:1].assign(**{"pension": SECRET, **odd_one})
    return pd.concat([usual, odd], ignore_index=True)


@pytest.mark.parametrize(
    ("rows", "with_basis"),
    [
        (scheme()[-1:], False),
        (scheme()[-1:], True),
        (scheme(lsoa=""), False),
        (scheme(sex="F"), True),
        (scheme(age=95.0), False),
        (scheme(age=np.nan), False),
        (scheme(date_of_death="2023-05-05"), True),
        (scheme().assign(member_status=["pensioner"] * 24 + ["active"]), True),
        (scheme(sex="F").iloc[[*range(24), *[24] * 5]].assign(member_id=[*range(24), *[99] * 5]), True),
        (scheme().assign(sex=["M"] * 20 + ["F"] * 5, pension=[500_000] * 20 + [0] * 4 + [SECRET]), False),
    ],
    ids=["alone", "alone on a basis", "unscored", "sex", "age", "left out", "dead", "status", "records", "zeros"],
)
def test_one_members_pension_cannot_be_worked_out(rows, with_basis, tmp_path):
    options = {"basis": basis(experience={"start": 2020})} if with_basis else {"rate": 0.04}
    valuation, amounts, fractions = everything_shown(rows, tmp_path, **options)
    own = valuation.members.query("pension == @SECRET").filter(regex="^pension|^liability").astype(float).sum()
    secrets = own[own > 0].to_numpy()
    differences = np.abs(amounts[:, None] - np.append(amounts, 0)).ravel()
    triples = np.abs(differences[:, None] - np.append(amounts, 0)).ravel()
    assert not np.isclose(triples[:, None], secrets, rtol=0, atol=2).any()
    share = own["pension"] / rows["pension"].sum()
    if len(rows) > 1:
        printed = np.round(fractions, 3)
        assert round(share, 3) not in printed or round(1 - share, 3) not in printed
        assert not re.search(rf"{share:.1%}|{1 - share:.1%}", repr(known_risks().score(rows)) + repr(valuation))
        assert len(amounts), "the scheme's own total is still shown"


def test_a_lone_retirement_leaves_no_step_in_the_cash_flows(tmp_path):
    rows = scheme(age=60.0).assign(member_status=["pensioner"] * 24 + ["deferred"])
    known_risks().value(rows, basis=basis()).save(tmp_path)
    payments = pd.read_excel(tmp_path / "valuation.xlsx", "Cash flows", engine="calamine")["Payments"]
    assert payments.notna().sum() == 5
    assert payments.max() < SECRET / 2
