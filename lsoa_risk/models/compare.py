"""Tables that compare fitted models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from lsoa_risk.data.experience import BOTH
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.models.terms import MortalityModel

BIC_DECIMALS = 4  # models that agree to this many share a rank
_TEST_COLUMNS = ["sex", "smaller", "larger", "statistic", "df", "p_value", "converged"]


@dataclass(frozen=True)
class Entry:
    """A row of the comparison: one fit, or a model's fits to each sex taken as one fit to both."""

    fits: Sequence[MortalityFit]

    @property
    def sexes_apart(self) -> bool:
        return len(self.fits) > 1

    @property
    def sex(self) -> str:
        return BOTH if self.sexes_apart else self.fits[0]._data.sex

    @property
    def model(self) -> MortalityModel:
        return self.fits[0].model

    @property
    def name(self) -> str:
        return f"{self.model.name} (sexes apart)" if self.sexes_apart else self.model.name

    @property
    def converged(self) -> bool:
        return all(fit.converged for fit in self.fits)

    def total(self, attribute: str) -> float:
        return sum(getattr(fit, attribute) for fit in self.fits)

    @property
    def bic(self) -> float:
        """BIC on all of the cells at once. Its penalty is larger than the sum of each sex's own."""
        cells = sum(fit._data.used.sum() for fit in self.fits)
        return float(self.total("k") * np.log(cells) - 2 * self.total("loglik"))

    def nests(self, smaller: "Entry") -> bool:
        if self.sex != smaller.sex or self.total("k") <= smaller.total("k"):
            return False
        if self.sexes_apart and not smaller.sexes_apart:  # tying the sexes together is a special case
            return bool(self.model.embeddings(smaller.model))
        return not smaller.sexes_apart and self.model.nests(smaller.model)

    def stands_for(self, other: "Entry") -> bool:
        """Return whether this has all of the other's terms, and is no more than it."""
        is_alike = self.sexes_apart == other.sexes_apart and self.total("k") == other.total("k")
        return is_alike and round(self.bic - other.bic, BIC_DECIMALS) == 0 and bool(self.model.embeddings(other.model))


def apart(joint: MortalityModel) -> MortalityModel:
    """Return a joint model's terms, to be fitted to each sex alone."""
    return replace(joint, joins_sexes=False)


def entries(fits: Sequence[MortalityFit], rivals: Sequence[MortalityFit] = ()) -> list[Entry]:
    """Return an entry for each fit; and if any joins the sexes, one for each model that was fitted to them apart.

    Args:
        fits: Those that were asked for.
        rivals: Further fits to each sex, which are only for joint models to be compared with. One that repeats an entry
            under another name, as elcc's terms repeat elc for one population, is left out.
    """
    found = [Entry([fit]) for fit in fits]
    if any(fit.model.joins_sexes for fit in fits):
        found += _sexes_apart([fit for fit in fits if not fit.model.joins_sexes])
        for rival in _sexes_apart(rivals):
            if not any(entry.stands_for(rival) for entry in found):
                found.append(rival)
    return found


def _sexes_apart(fits: Sequence[MortalityFit]) -> list[Entry]:
    models = dict.fromkeys(fit.model for fit in fits)
    return [Entry([fit for fit in fits if fit.model == model]) for model in models]


def comparison(compared: Sequence[Entry]) -> pd.DataFrame:
    """Return a row for each entry, with its `rank` by BIC among those of its sex. Rank 1 is the best."""
    table = pd.DataFrame([_summary(entry) for entry in compared])
    rank = table["bic"].round(BIC_DECIMALS).groupby(table["sex"]).rank(method="min")
    table.insert(list(table.columns).index("deviance"), "rank", rank.astype(int))
    return table


def _summary(entry: Entry) -> dict[str, object]:
    return {
        "sex": entry.sex,
        "model": entry.name,
        "k": entry.total("k"),
        "k_published": entry.total("k_published"),
        "loglik": entry.total("loglik"),
        "bic": entry.bic,
        "converged": entry.converged,
        "deviance": entry.total("deviance"),
        "groups_move": entry.model.groups_move,
    }


def likelihood_ratio_tests(compared: Sequence[Entry]) -> pd.DataFrame:
    """Return a row for each nested pair.

    The chi-square law is only a guide where the larger model adds a free product.
    """
    rows = [_test(smaller, larger) for smaller, larger in permutations(compared, 2) if larger.nests(smaller)]
    return pd.DataFrame(rows, columns=_TEST_COLUMNS)


def _test(smaller: Entry, larger: Entry) -> dict[str, object]:
    statistic = 2 * (larger.total("loglik") - smaller.total("loglik"))
    df = larger.total("k") - smaller.total("k")
    return {
        "sex": smaller.sex,
        "smaller": smaller.name,
        "larger": larger.name,
        "statistic": statistic,
        "df": df,
        "p_value": chdtrc(df, max(statistic, 0)),
        "converged": smaller.converged and larger.converged,
    }
