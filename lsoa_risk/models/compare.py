"""Tables that compare fitted models."""

from collections.abc import Sequence
from itertools import permutations

import pandas as pd
from scipy.special import chdtrc

from lsoa_risk.models.fit import MortalityFit


def comparison(fits: Sequence[MortalityFit]) -> pd.DataFrame:
    table = pd.DataFrame(
        [
            (
                f._data.sex,
                f.model.name,
                f.k,
                f.k_published,
                f.loglik,
                f.bic,
                f.converged,
                f.deviance,
                f.model.groups_move,
            )
            for f in fits
        ],
        columns=["sex", "model", "k", "k_published", "loglik", "bic", "converged", "deviance", "groups_move"],
    )
    table.insert(7, "rank", table["bic"].round(4).groupby(table["sex"]).rank(method="min").astype(int))
    return table


def likelihood_ratio_tests(fits: Sequence[MortalityFit]) -> pd.DataFrame:
    """For each nested pair. The chi-square law is only a guide where the larger model adds a free product."""
    rows = []
    for small, large in permutations(fits, 2):
        if small._data.sex == large._data.sex and large.model.nests(small.model) and large.k > small.k:
            statistic, df = 2 * (large.loglik - small.loglik), large.k - small.k
            names = small._data.sex, small.model.name, large.model.name
            rows.append((*names, statistic, df, chdtrc(df, max(statistic, 0)), small.converged and large.converged))
    return pd.DataFrame(rows, columns=["sex", "smaller", "larger", "statistic", "df", "p_value", "converged"])
