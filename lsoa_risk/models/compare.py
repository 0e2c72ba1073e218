"""Tables that compare fitted models."""

from collections.abc import Sequence
from itertools import permutations

import pandas as pd
from scipy.special import chdtrc

from lsoa_risk.models.fit import MortalityFit

BIC_DECIMALS = 4  # models that agree to this many share a rank
_TEST_COLUMNS = ["sex", "smaller", "larger", "statistic", "df", "p_value", "converged"]


def comparison(fits: Sequence[MortalityFit]) -> pd.DataFrame:
    """Return a row for each fit, with its `rank` by BIC among those of its sex. Rank 1 is the best."""
    table = pd.DataFrame([_summary(fit) for fit in fits])
    rank = table["bic"].round(BIC_DECIMALS).groupby(table["sex"]).rank(method="min")
    table.insert(list(table.columns).index("deviance"), "rank", rank.astype(int))
    return table


def _summary(fit: MortalityFit) -> dict[str, object]:
    return {
        "sex": fit._data.sex,
        "model": fit.model.name,
        "k": fit.k,
        "k_published": fit.k_published,
        "loglik": fit.loglik,
        "bic": fit.bic,
        "converged": fit.converged,
        "deviance": fit.deviance,
        "groups_move": fit.model.groups_move,
    }


def likelihood_ratio_tests(fits: Sequence[MortalityFit]) -> pd.DataFrame:
    """Return a row for each nested pair.

    The chi-square law is only a guide where the larger model adds a free product.
    """
    rows = []
    for smaller, larger in permutations(fits, 2):
        same_sex = smaller._data.sex == larger._data.sex
        if same_sex and larger.model.nests(smaller.model) and larger.k > smaller.k:
            rows.append(_test(smaller, larger))
    return pd.DataFrame(rows, columns=_TEST_COLUMNS)


def _test(smaller: MortalityFit, larger: MortalityFit) -> dict[str, object]:
    statistic = 2 * (larger.loglik - smaller.loglik)
    df = larger.k - smaller.k
    return {
        "sex": smaller._data.sex,
        "smaller": smaller.model.name,
        "larger": larger.model.name,
        "statistic": statistic,
        "df": df,
        "p_value": chdtrc(df, max(statistic, 0)),
        "converged": smaller.converged and larger.converged,
    }
